#pragma once

#include "fmala/latent/assembly/baseline_hazard.hpp"
#include "fmala/latent/family.hpp"

namespace fmala::latent {

/// What is known of each row beside its time. Each may be left empty.
struct FollowUp {
  Column censored{};  ///< 1 if the event had not happened by then, and otherwise 0
  Column entry{};     ///< when it came to be at risk, if not at 0
  /// Each has a baseline of its own shape. For a level of its own too, make them a factor.
  std::optional<Labels> strata{};
};

}  // namespace fmala::latent

namespace fmala::detail {

/// A Cox model's baselines. A row's `extra` is its stratum.
struct Baselines {
  using Splines = BaselineHazard::Splines;

  std::vector<BaselineHazard> each;
  std::vector<Index> first_parameter;
  std::vector<Splines> hazards, exposures;  // of each row
  std::vector<double> events;

  const BaselineHazard& of(double stratum) const { return each[static_cast<std::size_t>(stratum)]; }
  Splines weights(double stratum, const Vector& theta) const {
    return of(stratum).weights(theta.data() + first_parameter[static_cast<std::size_t>(stratum)]);
  }

  void differentiate_rows(const Vector& theta, Rows rows, Index place_of_numbers) const {
    std::vector<Splines> all;
    for (std::size_t s = 0; s < each.size(); ++s)
      all.push_back(weights(static_cast<double>(s), theta));
    std::array<TileRow, 3> data;
    for (Index k = 0; k < rows.size; ++k) {
      const auto row = static_cast<std::size_t>(rows.data.at(2 + place_of_numbers)[k]);
      const double* const own = all[static_cast<std::size_t>(rows.data[Rows::extra][k])].data();
      data[0].values[k] = events[row];
      data[1].values[k] = events[row] > 0 ? dot(own, hazards[row].data(), BaselineHazard::most) : 1;
      data[2].values[k] = dot(own, exposures[row].data(), BaselineHazard::most);
    }
    rows.data = {data[0].values.data(), data[1].values.data(), data[2].values.data()};
    differentiate<1, 3>(
        [](auto eta, auto event, auto hazard, auto exposure) {
          return event * eta + log(hazard) - exposure * exp(eta);
        },
        rows);
  }
};

/// With the bounds of its censoring and its entries, and its rows' numbers, as its further data.
[[gnu::cold]] inline Likelihood followed_rows(const Vector& times, const latent::FollowUp& given) {
  Likelihood family = positive_likelihood("cox", times, /*allow_zeros=*/true);
  const Index n = times.size();
  const auto or_zeros = [&](const Vector& own) { return own.size() > 0 ? own : filled(n); };
  const Vector censored = or_zeros(given.censored.values), entry = or_zeros(given.entry.values);
  family.require_of(
      "the censoring", censored, [](double code) { return code == 0 || code == 1; },
      "0 or 1, since the family cox is censored on the right alone");
  family.require_of(
      "the entry", entry, [](double time) { return time >= 0; }, "0 or positive");
  family.extra = given.strata ? to_vector(given.strata->index) : filled(n);
  family.require_of(
      "the stratum", family.extra, [](double /*level*/) { return true; }, "a level");
  family.censoring = 0;
  family.truncation = 2;
  family.further_data = {times, times, entry, filled(n, infinity), Vector(n)};
  for (Index i = 0; i < n; ++i) {
    if (entry[i] > times[i])
      fail({"fmala::latent: row ", i + 1, " enters at ", entry[i], ", after its time, ", times[i]});
    if (censored[i] == 1) family.further_data[1][i] = infinity;
    family.further_data[4][i] = static_cast<double>(i);
  }
  return family;
}

/// The knots come from the first `learned` rows.
[[gnu::cold]] inline Baselines baselines_of(Likelihood& family,
                                            const std::optional<latent::Labels>& strata,
                                            Index learned) {
  constexpr std::size_t most_strata = 12;  // each has several hyperparameters
  const std::vector<std::string> names = strata ? strata->levels : std::vector<std::string>(1);
  if (names.size() > most_strata)
    fail({"fmala::latent: there are ", names.size(), " strata, and the limit is ", most_strata,
          "; give so many a group, as in (1 | centre)"});
  Baselines all;
  const auto entry = [&](Index i) { return family.facts(i).truncation.lower; };
  for (Index i = 0; i < family.y.size(); ++i)
    all.events.push_back(family.censored_to(i).upper < infinity ? 1 : 0);
  for (Index s = 0; s < count(names); ++s) {
    std::vector<double> entries, times, events;
    for (const Index i : family.observed) {
      if (i >= learned || family.extra[i] != static_cast<double>(s)) continue;
      entries.push_back(entry(i));
      times.push_back(family.y[i]);
      if (all.events[i] > 0) events.push_back(family.y[i]);
    }
    if (times.empty()) fail({"fmala::latent: no row of the stratum '", names[s], "' has a time"});
    all.first_parameter.push_back(count(family.hyperparameters));
    for (latent::Hyperparameter& own :
         all.each.emplace_back(entries, times, events)
             .parameters(strata ? "baseline_" + names[s] : "baseline"))
      family.hyperparameters.push_back(std::move(own));
  }
  all.hazards.resize(all.events.size());
  all.exposures = all.hazards;
  for (const Index i : family.observed) {
    all.hazards[i] = all.of(family.extra[i]).at(family.y[i]);
    all.exposures[i] = all.of(family.extra[i]).between(entry(i), family.y[i]);
  }
  return all;
}

[[gnu::cold]] inline Likelihood cox_likelihood(const Vector& times, const latent::FollowUp& given,
                                               Index learned) {
  Likelihood family = followed_rows(times, given);
  const auto all = std::make_shared<const Baselines>(baselines_of(family, given.strata, learned));
  const double events = sum(all->events);
  if (events == 0) fail({"fmala::latent: every row is censored, so there is no event to fit"});
  family.of_hazards = true;
  family.mu().centre = std::log(events / static_cast<double>(family.observed.size()));
  family.kernel = [all](const Vector& theta, const Rows& rows) {
    all->differentiate_rows(theta, rows, 4);
  };
  const auto start = [all](double stratum, double from) {
    return std::max(from, all->of(stratum).first_time());
  };
  const auto mean_after = [all, start](double eta, double stratum, const Vector& theta,
                                       double from) {
    return all->of(stratum).restricted_mean(all->weights(stratum, theta), std::exp(eta),
                                            start(stratum, from));
  };
  family.mean = [mean_after](double eta, double stratum, const Vector& theta) {
    return mean_after(eta, stratum, theta, 0);
  };
  family.mean_within = [mean_after](const RowTails& row, Bounds bounds) {
    return mean_after(row.eta, row.extra, row.theta, bounds.lower);
  };
  family.draw_above = [all, start](double eta, double stratum, const Vector& theta, double from,
                                   Rng& rng) {
    return all->of(stratum).time_of(-std::log1p(-uniform(rng)), all->weights(stratum, theta),
                                    std::exp(eta), start(stratum, from));
  };
  family.draw = [above = family.draw_above](double eta, double stratum, const Vector& theta,
                                            Rng& rng) {
    return above(eta, stratum, theta, 0, rng);
  };
  family.chance_above = [all, start](const RowTails& row, double time) {
    const BaselineHazard& own = all->of(row.extra);
    if (time > own.last_time()) return not_a_number;
    return std::exp(-std::exp(row.eta) *
                    dot(all->weights(row.extra, row.theta).data(),
                        own.between(own.first_time(), start(row.extra, time)).data(),
                        BaselineHazard::most));
  };
  return family;
}

}  // namespace fmala::detail

namespace fmala::latent {

/// Times to an event, whose hazard is a smooth baseline times exp(eta). It says nothing past the
/// last time, so a new time stops there, and its mean is the restricted one.
inline Family cox(const Column& times, const FollowUp& follow_up = {}) {
  return detail::cox_likelihood(times.values, follow_up, times.values.size());
}

}  // namespace fmala::latent
