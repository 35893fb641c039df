#pragma once

#include "fmala/run/chains/chain_warnings.hpp"
#include "fmala/run/chains/stages.hpp"
#include "fmala/run/plan/description.hpp"

namespace fmala {

class Fit;

namespace detail {
/// A template only so that fmala::compiled can build it once.
template <class = void>
Summary summarise(const Fit& fit, const std::vector<Index>& columns);
}  // namespace detail

/// The result of `sample`. Chains are counted from 0.
class Fit {
 public:
  /// For the library's use.
  [[gnu::cold]] Fit(detail::Job&& job, std::vector<detail::ChainRecord> records,
                    detail::Stages&& stages)
      : sampler_(job.problem.sampler),
        kept_(job.kept),
        records_(std::move(records)),
        statistics_(std::move(stages.statistics)),
        rows_(std::move(job.problem.rows)),
        asked_(stages.draws()),
        threads_(job.options.threads) {
    if (sampler_ == "auto") sampler_ += describe_choices();
    if (job.is_planned()) plan_ = detail::describe_plan(job.plan(), this->records());
    job.name_all();
    value_names_ = std::move(job.names);
    for (const Index k : job.kept) names_.push_back(value_names_[k]);
    value_names_.resize(job.values);
    unidentified_ = job.problem.unidentified;
    boundary_ = job.problem.boundary;
    if (job.problem.review) review(job.problem);
  }

  /// Its name; for Auto, with what it chose.
  const std::string& sampler() const { return sampler_; }
  /// Each move and the metric, with the reason for it and how it did.
  const std::string& plan() const { return plan_; }
  Index chains() const { return detail::count(records_); }
  const ChainStatistics& chain(Index k) const { return record(k).statistics; }
  const Tuning& tuning(Index k) const { return record(k).tuning; }

  /// Whether a stop request ended the run before every chain had all its draws.
  bool stopped() const {
    return std::any_of(records_.begin(), records_.end(),
                       [&](const auto& r) { return r.statistics.draws < asked_; });
  }

  /// Summed over chains, so in seconds of one core.
  Timing timing() const {
    Timing total;
    for (const auto& r : records_) {
      total.warmup_seconds += r.statistics.timing.warmup_seconds;
      total.sampling_seconds += r.statistics.timing.sampling_seconds;
    }
    return total;
  }

  /// The kept values, then the derived quantities: the columns of `draws`.
  const std::vector<std::string>& names() const { return names_; }

  /// One row per draw.
  Matrix draws(Index chain) const {
    const auto& r = record(chain);
    Matrix out(r.statistics.draws, r.kept_per_draw);
    for (Index j = 0; j < out.cols(); ++j) {
      for (Index i = 0; i < out.rows(); ++i) out(i, j) = r.kept[i * out.cols() + j];
    }
    return out;
  }

  /// One kept value, with one column per chain. If a stop left the chains unequal, this is the
  /// largest rectangle of draws among them.
  Matrix variable(std::string_view name) const { return column(index_of(name)); }

  /// Of every kept value; it sorts the draws of each.
  Summary summary() const { return detail::summarise(*this, all_columns()); }

  Summary summary(const std::vector<std::string>& names) const {
    std::vector<Index> columns;
    columns.reserve(names.size());
    for (const std::string& name : names) columns.push_back(index_of(name));
    return detail::summarise(*this, columns);
  }

  /// Every reported value, kept or not: the entries of `moments` and the columns of `snapshots`.
  const std::vector<std::string>& value_names() const { return value_names_; }

  Moments moments() const { return pooled(); }

  /// An R-hat for every reported value, from the same sums as `moments`.
  Vector streamed_rhat() const { return pooled().rhat; }

  /// The states that Options::snapshots asked for, one per row, chain after chain.
  Matrix snapshots() const { return snapshots(0, detail::count(value_names_)); }

  /// So many `columns` of them, from the `first` on. Each chain's are halved until all have at
  /// `most` so many rows.
  Matrix snapshots(Index first, Index columns,
                   Index most = std::numeric_limits<Index>::max()) const {
    const Index width = std::max(detail::count(value_names_), rows_.end);
    if (first < 0 || columns < 0 || first + columns > width)
      detail::fail<std::out_of_range>({"fmala::Fit: there are not ", columns,
                                       " values from number ", first, " on; there are ", width,
                                       " in all"});
    const auto rows_with = [&](Index spacing) {
      Index total = 0;
      for (const auto& r : records_)
        total += detail::count(r.snapshots) / r.values_per_snapshot / spacing;
      return total;
    };
    Index spacing = 1;
    while (rows_with(spacing) > std::max<Index>(most, 0)) spacing *= 2;
    const Index rows = rows_with(spacing);
    Matrix all(rows, columns);
    Vector own(rows_ ? columns : 0);
    Index row = 0;
    for (const auto& r : records_) {
      for (Index start = (spacing - 1) * r.values_per_snapshot; start < detail::count(r.snapshots);
           start += spacing * r.values_per_snapshot, ++row) {
        if (rows_) rows_.report(&r.snapshots[start], first, columns, own.data());
        const double* const values = rows_ ? own.data() : &r.snapshots[start] + first;
        for (Index j = 0; j < columns; ++j) all(row, j) = values[j];
      }
    }
    return all;
  }

  /// What went wrong while sampling, and whether the values that were not kept have converged. A
  /// summary adds its own about R-hat and ESS.
  std::vector<std::string> warnings() const {
    return detail::texts_in_cpp(warnings_beside(all_columns(), unidentified_));
  }

  /// What was done that the caller did not ask for, and that is no cause for concern.
  std::vector<std::string> notes() const {
    const auto tuned_again = [](const detail::ChainRecord& r) { return r.tuned_again != 0; };
    std::vector<std::string> found;
    if (std::any_of(records_.begin(), records_.end(), tuned_again))
      found.emplace_back(
          "The run was stored by an earlier release, or under another plan. Its chains kept their "
          "draws and their positions, and tuned themselves again in a new warm-up before they went "
          "on.");
    if (const Index lost = records_[0].modes.abandoned; lost > 0)
      found.push_back(
          detail::join({"Warm-up gave up ", detail::so_many(lost, "start"),
                        " that led to a mode or a tail with next to no mass, and started again "
                        "where the mass is."}));
    return found;
  }

 private:
  template <class>
  friend Summary detail::summarise(const Fit& fit, const std::vector<Index>& columns);

  /// ": matched MALA trajectories of length 3 to 4", for each proposal that a chain chose.
  [[gnu::cold]] std::string describe_choices() const {
    std::string text;
    for (auto first = records_.begin(); first != records_.end(); ++first) {
      const Tuning& own = first->tuning;
      const auto alike = [&](const detail::ChainRecord& r) {
        return r.tuning.proposal == own.proposal;
      };
      if (own.proposal.empty() || std::any_of(records_.begin(), first, alike)) continue;
      const auto range = [&](auto member) {
        double low = own.*member;
        double high = low;
        for (const auto& r : records_) {
          if (!alike(r)) continue;
          low = std::min<double>(low, r.tuning.*member);
          high = std::max<double>(high, r.tuning.*member);
        }
        return low == high ? detail::join({low}) : detail::join({low, " to ", high});
      };
      text += (text.empty() ? ": " : "; ") + own.proposal;
      if (own.length > 0) text += " of length " + range(&Tuning::length);
      if (own.field_steps > 0)
        text += ", with " + range(&Tuning::field_steps) + " move(s) of the field in each sweep";
    }
    for (auto own = records_.begin(); own != records_.end(); ++own) {
      const auto alike = [&](const detail::ChainRecord& r) {
        return r.tuning.structure == own->tuning.structure;
      };
      if (!own->tuning.structure.empty() && std::none_of(records_.begin(), own, alike))
        text += "; " + own->tuning.structure;
    }
    return text;
  }

  /// It needs the draws of all the parameters, and enough of them to estimate an sd.
  [[gnu::cold]] void review(const detail::Problem& problem) {
    constexpr Index fewest_draws = 100;
    const auto [rows, columns] = common_shape();
    if (rows * columns < fewest_draws) return;
    Matrix draws(rows * columns, problem.usually_kept.value_or(0));
    for (Index j = 0; j < draws.cols(); ++j) {
      const auto place = std::find(kept_.begin(), kept_.end(), j);
      if (place == kept_.end()) return;
      std::copy_n(column(place - kept_.begin()).data(), draws.rows(), &draws(0, j));
    }
    model_warnings_ = problem.review(draws);
  }

  std::vector<Index> all_columns() const { return Selection().resolve(detail::count(names_), ""); }

  detail::Records records() const { return detail::records_of(records_); }
  detail::RunningMoments::Pooled pooled() const { return detail::pool_moments(records()); }

  /// For a summary of these columns of the draws. An `obstacle` is why more would not help.
  [[gnu::cold]] std::vector<Warning> warnings_beside(const std::vector<Index>& columns,
                                                     const std::optional<Warning>& obstacle) const {
    std::vector<Warning> found = model_warnings_;
    if (obstacle) found.push_back(*obstacle);
    detail::add_chain_warnings(records(), boundary_.has_value(), found);
    std::vector<bool> summarised(value_names_.size());
    for (const Index column : columns) {
      if (kept_[column] < detail::count(summarised)) summarised[kept_[column]] = true;
    }
    if (auto others = detail::streamed_warning(pooled(), value_names_, summarised, chains()))
      found.push_back(obstacle ? Warning{others->problem} : *others);
    if (stopped())
      found.push_back({"The run was stopped early, so there are fewer draws than were asked for."});
    return found;
  }

  const detail::ChainRecord& record(Index chain) const {
    if (chain < 0 || chain >= chains())
      detail::fail<std::out_of_range>(
          {"fmala::Fit: there is no chain ", chain, "; they run from 0 to ", chains() - 1});
    return records_[chain];
  }

  Index index_of(std::string_view name) const {
    const auto found = std::find(names_.begin(), names_.end(), name);
    if (found == names_.end())
      detail::fail<std::out_of_range>(
          {"fmala::Fit: no kept value is named '", name, "'; see names() and Options::keep"});
    return found - names_.begin();
  }

  /// The draws and chains of the largest rectangle.
  std::pair<Index, Index> common_shape() const {
    if (!stopped()) return {asked_, chains()};
    std::pair<Index, Index> best{0, 0};
    for (const auto& r : records_) {
      const Index rows = r.statistics.draws;
      const Index columns = std::count_if(records_.begin(), records_.end(), [&](const auto& o) {
        return o.statistics.draws >= rows;
      });
      if (rows * columns > best.first * best.second) best = {rows, columns};
    }
    return best;
  }

  Matrix column(Index index) const {
    return detail::kept_column(records(), common_shape().first, index);
  }

  std::string sampler_, plan_;
  std::vector<std::string> value_names_, names_;
  std::vector<Warning> model_warnings_;
  std::optional<Warning> unidentified_, boundary_;
  std::vector<Index> kept_;  // among the values, and then the derived quantities
  std::vector<detail::ChainRecord> records_;
  std::vector<Statistics> statistics_;  // of the kept values, if the run worked them out
  detail::RowValues rows_;
  Index asked_;
  Index threads_;
};

template <class>
Summary detail::summarise(const Fit& fit, const std::vector<Index>& columns) {
  Summary summary;
  if (fit.statistics_.empty())
    summary.rows = statistics_of(fit.records(), fit.common_shape().first, columns, fit.threads_);
  for (std::size_t k = 0; k < columns.size(); ++k) {
    if (!fit.statistics_.empty()) summary.rows.push_back(fit.statistics_[columns[k]]);
    summary.rows[k].name = fit.names_[columns[k]];
  }
  std::optional<Warning> obstacle = fit.unidentified_;
  if (!obstacle)
    obstacle = obstacle_among(summary.rows, fit.common_shape().first, fit.common_shape().second,
                              [&](Index k) { return fit.column(columns[k]); });
  summary.warnings_in_parts = fit.warnings_beside(columns, obstacle);
  const std::size_t others = summary.warnings_in_parts.size();
  add_convergence_warnings(summary.rows, fit.chains(), !obstacle, summary.warnings_in_parts);
  if (fit.boundary_ && summary.warnings_in_parts.size() > others)
    summary.warnings_in_parts.push_back(*fit.boundary_);
  summary.warnings = texts_in_cpp(summary.warnings_in_parts);
  return summary;
}

}  // namespace fmala
