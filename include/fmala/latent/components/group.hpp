#pragma once

#include "fmala/latent/assembly/mimics_residuals.hpp"
#include "fmala/latent/component.hpp"
#include "fmala/models/multilevel/grouping.hpp"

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
};

}  // namespace fmala::latent

namespace fmala::detail {

/// Where a correlated group's intercepts are taken, for a slope on a predictor with this spread. At
/// an origin far from the data, as year 0 is, their priors would force the slopes to be equal.
inline double origin_of_slope(const Spread& x, bool has_intercept, bool correlated) {
  constexpr double far = 10;  // sds
  return has_intercept && correlated && std::abs(x.mean) > far * x.sd ? x.mean : 0;
}

inline std::vector<double> correlation_factor(const double* partial, Index k) {
  std::vector<double> l(k * k);
  write_correlation_factor(partial, k, l.data());
  return l;
}

/// Weights for the squares of a level's k unknowns, and then of their pairwise differences. The
/// result includes what turns independent priors on the partial correlations into LKJ's
/// (Lewandowski, Kurowicka and Joe 2009).
inline double weigh_correlated(const double* theta, const std::vector<double>& per,
                               const std::vector<Index>& order, double levels, double* weights) {
  const Index k = count(per);
  const std::vector<double> l = correlation_factor(theta + k, k);
  std::vector<double> inverse(k * k);  // of the covariance's factor, by columns
  double total = 0;
  for (Index j = 0; j < k; ++j) {
    double* const column = &inverse[j * k];
    for (Index i = j; i < k; ++i)
      column[i] =
          ((i == j ? 1 / (theta[order[j]] * per[order[j]]) : 0) - dot(&l[i * k], column, i)) /
          l[i * k + i];
    total += 2 * levels * std::log(column[j]);
    weights[order[j]] = (1 + Part::margin) * dot(column, column, k);
  }
  for (Index j = 0, pair = k; j < k; ++j) {
    for (Index i = j + 1; i < k; ++i, ++pair) {
      weights[pair] = -dot(&inverse[i * k], &inverse[j * k], k);
      for (const Index end : {order[i], order[j]})
        weights[end] += Part::margin * std::abs(weights[pair]) - weights[pair];
      total += static_cast<double>(k - 2 - j) * std::log1p(-theta[pair] * theta[pair]);
    }
  }
  return total;
}

/// A rough measure of how far the response's dependence on x differs between the levels; with no x,
/// of how far its mean does.
[[gnu::cold]] inline double evidence_of_variation(const latent::Labels& labels, const Vector& x,
                                                  const Setting& setting) {
  struct Sums {
    double n = 0, x = 0, y = 0, xx = 0, xy = 0;
  };
  std::vector<Sums> levels(labels.levels.size());
  for (const Index i : setting.observed) {
    Sums& s = levels[labels.index[i]];
    const double u = x.size() == 0 ? 0 : x[i];
    const double y = setting.response[i];
    s = {s.n + 1, s.x + u, s.y + y, s.xx + u * u, s.xy + u * y};
  }
  double within = 0;
  Sums pooled;
  for (const Sums& s : levels) {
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
  std::vector<Index> order(columns.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return evidence[a] > evidence[b]; });
  return order;
}

/// The sampler moves partial correlations, each given the terms before it in `order`. If the data
/// say little of one term, those given it lie on a curved ridge, so such terms should come last.
[[gnu::cold]] inline void correlate(Part& part, const std::string& group,
                                    const std::vector<std::string>& terms, std::vector<double> per,
                                    const std::vector<Index>& order) {
  const Index k = count(per);
  const Index levels = part.size / k;
  std::vector<Index> place(k);
  for (Index j = 0; j < k; ++j) {
    place[order[j]] = j;
    for (Index i = j + 1; i < k; ++i, ++part.weights) {
      const std::string name = join({"cor_", group, "_", terms[j], "_", terms[i]});
      part.hyperparameters.push_back(
          {k == 2 ? "cor_" + group : name, latent::prior::lkj(1), -1, 1});
      if (k == 2) part.longer_name = name;
      for (Index level = 0; level < levels; ++level)
        part.add_contrast(part.weights,
                          {{order[j] * levels + level, 1}, {order[i] * levels + level, -1}});
    }
  }
  part.shared_prior = "cor_" + group;
  part.report = [k, place](double* theta) {
    const std::vector<double> l = correlation_factor(theta += k, k);
    for (Index j = 0; j < k; ++j) {
      for (Index i = j + 1; i < k; ++i) *theta++ = dot(&l[place[i] * k], &l[place[j] * k], k);
    }
  };
  part.weigh = [per = std::move(per), order, levels](const double* theta, double* weights) {
    return weigh_correlated(theta, per, order, static_cast<double>(levels), weights);
  };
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
    const Index levels = count(labels.levels);
    if (levels < 2)
      fail({"fmala::latent: the group '", name, "' has only one level; remove its term"});
    Part part(join({"the group ", name, ": ", levels, " levels"}), 0);
    std::vector<std::string> terms;
    std::vector<double> per;      // an unknown is an effect times this
    std::vector<Vector> columns;  // empty for the intercept
    const auto vary = [&](const std::string& term, const std::string& ending, const Vector& x) {
      per.push_back(x.size() == 0 ? 1 : setting.spread_of(x, term).sd);
      terms.push_back(term);
      columns.push_back(x);
      part.hyperparameters.push_back(setting.sd("sd_" + name + ending, per.back()));
      part.arrays.push_back({"r_" + name + ending, labels.levels});
      part.loadings.push_back({labels.index, x});
      for (Index& effect : part.loadings.back().index) effect += part.size;
      for (Index level = 0; level < levels; ++level, ++part.size) {
        part.effects.add({{part.size, 1 / per.back()}});
        part.add_contrast(part.weights, {{part.size, 1}});
      }
      ++part.weights;
    };
    if (varying.intercept) vary("intercept", "", Vector());
    for (const Slope& slope : varying.slopes) {
      setting.require_rows(slope.x.values.size(), "the slope '" + slope.name + "'");
      Vector x = slope.x.values;
      const double origin = setting.centres_far_slopes
                                ? origin_of_slope(setting.spread_of(x, slope.name),
                                                  varying.intercept, varying.correlated)
                                : 0;
      if (origin != 0) {
        add_scaled(x, -origin, filled(x.size(), 1));
        part.description += join({"; its intercepts are at ", slope.name, " = ", origin});
      }
      vary(slope.name, '_' + slope.name, x);
    }
    if (terms.empty()) fail({"fmala::latent: nothing varies in the group '", name, "'"});
    part.weigh = [per, levels](const double* sds, double* weights) {
      double total = 0;
      for (Index a = 0; a < count(per); ++a)
        total += std::log(weights[a] = std::pow(sds[a] * per[a], -2));
      return static_cast<double>(levels) * total;
    };
    std::vector<Index> order(terms.size());
    std::iota(order.begin(), order.end(), 0);
    if (varying.correlated && terms.size() > 1)
      correlate(part, name, terms, per, order = clearest_first(labels, columns, setting));
    if (varying.slopes.empty()) part.independent_effects = levels;
    part.levels = {{labels.index.begin(), labels.index.end()}, order};
    if (!varying.slopes.empty() &&
        mimics_residuals(labels, columns, varying.correlated, setting.observed))
      part.mimics_residuals = name;
    return part;
  });
}

}  // namespace fmala::latent
