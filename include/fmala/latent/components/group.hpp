#pragma once

#include "fmala/latent/assembly/group_prior.hpp"
#include "fmala/latent/assembly/mimics_residuals.hpp"
#include "fmala/latent/component.hpp"

namespace fmala::latent {

/// A predictor whose coefficient varies by group.
struct Slope {
  std::string name;
  Column x;
};

/// What varies by group. The default is lme4's (1 | g).
struct Varying {
  bool intercept = true;
  std::vector<Slope> slopes{};
  bool correlated = true;
  std::optional<Relationship> related{};  ///< the levels are matched to its names
  /// Terms of one group that have the same id are all correlated, even across predictors.
  std::string id{};
};

}  // namespace fmala::latent

namespace fmala::detail {

/// Where a correlated group's intercepts are taken, for a slope on a predictor with this spread. At
/// an origin far from the data, as year 0 is, their priors would force the slopes to be equal.
inline double origin_of_slope(const Spread& x, bool has_intercept, bool correlated) {
  constexpr double far = 10;  // sds
  return has_intercept && correlated && std::abs(x.mean) > far * x.sd ? x.mean : 0;
}

/// A rough measure of how far the response's dependence on x differs between the levels; with no x,
/// of how far its mean does.
[[gnu::cold]] inline double evidence_of_variation(const latent::Labels& labels, const Vector& x,
                                                  const Setting& setting) {
  struct Totals {
    double n = 0, x = 0, y = 0, xx = 0, xy = 0;
  };
  std::vector<Totals> levels(labels.levels.size());
  for (const Index i : setting.observed) {
    Totals& s = levels[labels.index[i]];
    const double u = x.size() == 0 ? 0 : x[i];
    const double y = setting.response[i];
    s = {s.n + 1, s.x + u, s.y + y, s.xx + u * u, s.xy + u * y};
  }
  double within = 0;
  Totals pooled;
  for (const Totals& s : levels) {
    const double xx = x.size() == 0 ? s.n : s.xx - s.x * s.x / s.n;
    const double xy = x.size() == 0 ? s.y : s.xy - s.x * s.y / s.n;
    if (!(xx > 1e-12 * s.xx)) continue;
    within += xy * xy / xx;
    pooled.xx += xx;
    pooled.xy += xy;
  }
  const double evidence = within - pooled.xy * pooled.xy / pooled.xx;
  return std::isfinite(evidence) ? evidence : 0;
}

[[gnu::cold]] inline std::vector<Index> clearest_first(const latent::Labels& labels,
                                                       const std::vector<Vector>& columns,
                                                       const Setting& setting) {
  std::vector<double> evidence(columns.size());
  for (Index a = 0; a < count(columns); ++a)
    evidence[a] = evidence_of_variation(labels, columns[a], setting);
  std::vector<Index> order = in_given_order(count(columns));
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return evidence[a] > evidence[b]; });
  return order;
}

/// Each row's place among all the related levels.
[[gnu::cold]] inline latent::Labels among_relatives(const std::string& group,
                                                    const latent::Labels& labels,
                                                    const Relatives& relatives) {
  const std::map<std::string, Index> places = relatives.places();
  std::vector<Index> index;
  for (const Index level : labels.index) {
    const auto found = places.find(labels.levels[level]);
    if (found == places.end())
      fail({"fmala::latent: the level '", labels.levels[level], "' of ", group, " is not in ",
            relatives.kind});
    index.push_back(found->second);
  }
  return {relatives.names, std::move(index)};
}

/// Adds one term's effects and their sd, whose names have this ending. An empty x is 1.
[[gnu::cold]] inline void add_varying(const std::string& term, const std::string& ending,
                                      const Vector& x, const latent::Labels& labels,
                                      const Setting& setting, GroupPrior& prior, Part& part) {
  const double per = x.size() == 0 ? 1 : setting.spread_of(x, term).sd;
  prior.per.push_back(per);
  prior.terms.push_back(term);
  part.hyperparameters.push_back(setting.sd("sd_" + prior.name + ending, per));
  part.arrays.push_back({"r_" + prior.name + ending, labels.levels});
  part.loadings.push_back({labels.index, x});
  for (Index& effect : part.loadings.back().index) effect += part.effects.size();
  for (Index level = 0; level < count(labels.levels); ++level) {
    const Index unknown = prior.related ? prior.related->unknown_of[level] : level;
    part.effects.add();
    if (unknown >= 0) part.effects.extend({part.size + unknown, 1 / per});
  }
  part.size += prior.related ? prior.related->unknowns : count(labels.levels);
}

}  // namespace fmala::detail

namespace fmala::latent {

/// Normal effects r_<name>[level] with sd_<name>, and r_<name>_<slope>[level] for each slope. If 0
/// is over 10 sds from the mean of a correlated slope's predictor, the intercepts are at that mean.
inline Component group(const std::string& name, Labels labels, Varying varying = {}) {
  return Component([name, labels = std::move(labels),
                    varying = std::move(varying)](const detail::Setting& setting) {
    using namespace detail;
    setting.require_rows(count(labels.index), "the group '" + name + "'");
    if (labels.levels.size() < 2)
      fail({"fmala::latent: the group '", name, "' has only one level; remove its term"});
    if (!varying.id.empty() && !varying.correlated)
      fail({"fmala::latent: the group '", name, "' has an id, so its effects must be correlated"});
    GroupPrior prior{name, varying.id, varying.related ? varying.related->relatives() : nullptr};
    const std::optional<Labels> related =
        prior.related ? std::optional(among_relatives(name, labels, *prior.related)) : std::nullopt;
    const Labels& all = related ? *related : labels;
    Part part(join({"the group ", name, ": ", all.levels.size(), " levels",
                    prior.related ? ", related by " + prior.related->kind : ""}),
              0);
    std::vector<Vector> columns;  // empty for the intercept
    if (varying.intercept)
      add_varying("intercept", "", columns.emplace_back(), all, setting, prior, part);
    for (const Slope& slope : varying.slopes) {
      setting.require_rows(slope.x.values.size(), "the slope '" + slope.name + "'");
      Vector& x = columns.emplace_back(slope.x.values);
      const double origin = setting.centres_far_slopes
                                ? origin_of_slope(setting.spread_of(x, slope.name),
                                                  varying.intercept, varying.correlated)
                                : 0;
      if (origin != 0) {
        add_scaled(x, -origin, filled(x.size(), 1));
        part.description += join({"; its intercepts are at ", slope.name, " = ", origin});
      }
      add_varying(slope.name, '_' + slope.name, x, all, setting, prior, part);
    }
    if (columns.empty()) fail({"fmala::latent: nothing varies in the group '", name, "'"});
    const bool correlated = varying.correlated && columns.size() > 1;
    const std::vector<Index> order =
        correlated ? clearest_first(labels, columns, setting) : in_given_order(count(columns));
    prior.give_to(part, correlated ? order : std::vector<Index>());
    part.group = std::make_shared<const GroupPrior>(std::move(prior));
    if (varying.slopes.empty()) part.independent_effects = count(labels.levels);
    if (varying.related) return part;
    part.levels = {std::vector<int>(labels.index.begin(), labels.index.end()), order};
    if (!varying.slopes.empty() &&
        mimics_residuals(labels, columns, varying.correlated, setting.observed))
      part.mimics_residuals = name;
    return part;
  });
}

}  // namespace fmala::latent
