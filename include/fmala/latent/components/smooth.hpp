#pragma once

#include <set>

#include "fmala/latent/assembly/splines.hpp"
#include "fmala/latent/components/coefficients.hpp"

namespace fmala::latent {

struct SmoothOptions {
  Index k = 15;                ///< the number of splines
  std::optional<Labels> by{};  ///< gives each level a curve, with its own sd
  bool cyclic = false;         ///< joins the two ends, and has no linear part
  std::optional<std::pair<double, double>>
      ends{};          ///< of the knots; by default the least and the greatest x
  bool linear = true;  ///< false if another component has the linear part
};

}  // namespace fmala::latent

namespace fmala::detail {

inline constexpr Index fewest_splines = 4, most_splines = 100, most_smooth_unknowns = 3000;
inline constexpr std::size_t fewest_distinct_values = 4;  // a parabola passes through any three

[[gnu::cold]] inline SplineBasis basis_for(const Vector& x, const latent::SmoothOptions& options) {
  const auto [low, high] = std::minmax_element(x.data(), x.data() + x.size());
  const auto [first, last] = options.ends.value_or(std::pair{*low, *high});
  return {first, last, options.k, options.cyclic};
}

/// The values of x in a curve's rows that have a response. A curve that has too few is an error.
[[gnu::cold]] inline std::vector<double> values_of_curve(const std::string& text, const Vector& x,
                                                         const Vector& member,
                                                         const Setting& setting) {
  std::vector<double> own;
  std::set<double> distinct;
  for (const Index i : setting.observed) {
    if (member[i] == 0) continue;
    own.push_back(x[i]);
    if (distinct.size() < fewest_distinct_values) distinct.insert(x[i]);
  }
  if (distinct.size() < fewest_distinct_values)
    fail({"fmala::latent: ", text, " has only ", distinct.size(),
          " distinct values in the rows with a response, and a smooth needs at least ",
          fewest_distinct_values, "; use a line or a factor"});
  return own;
}

/// The penalised part of one curve, in the rows whose `member` is 1. Its effects are the splines'
/// weights.
[[gnu::cold]] inline Part curve_part(const std::string& name, const SplineBasis& basis,
                                     const Vector& x, const Vector& member,
                                     const std::vector<double>& observed, const Setting& setting) {
  std::vector<Vector> directions = basis.walk_directions();
  basis.remove_lines(observed, directions);
  Part part("", count(directions));
  part.dense = true;
  part.arrays = {{"s_" + name, {}}};
  for (Index t = 0; t < basis.size; ++t) {
    part.effects.add();
    for (Index j = 0; j < part.size; ++j) part.effects.extend({j, directions[j][t]});
    part.arrays[0].labels.push_back(join({t + 1}));
  }
  part.load(x.size(), SplineBasis::order, [&](Index i) {
    std::array own = basis.at(x[i]);
    for (Forms::Entry& entry : own) entry.value *= member[i];
    return own;
  });
  for (Index j = 0; j < part.size; ++j) part.add_contrast(0, {{j, 1}});
  part.hyperparameters = {setting.sd("sd_s_" + name)};
  part.weights = 1;
  part.weigh = [rank = static_cast<double>(part.size)](const double* sd, double* weight) {
    return rank * std::log(*weight = 1 / (*sd * *sd));
  };
  return part;
}

}  // namespace fmala::detail

namespace fmala::latent {

/// A smooth function of x: beta_<name> times x, plus cubic B-splines whose weights s_<name>[j] are
/// a scaled second-order random walk with sd sd_s_<name>. Over the rows, the splines' sum has no
/// mean and no slope.
inline Component smooth(const std::string& name, Column x, SmoothOptions options = {}) {
  return Component([name, x = std::move(x.values),
                    options = std::move(options)](const detail::Setting& setting) {
    using namespace detail;
    const std::string text = "s(" + name + ")";
    setting.require_finite(x, text);
    const Labels levels = options.by.value_or(Labels({""}, std::vector<Index>(x.size())));
    setting.require_rows(count(levels.index), "the factor of " + text);
    if (options.k < fewest_splines || options.k > most_splines ||
        options.k * count(levels.levels) > most_smooth_unknowns)
      fail({"fmala::latent: ", text, " has ", levels.levels.size(), " curve(s) of ", options.k,
            " splines; a curve takes from ", fewest_splines, " to ", most_splines,
            ", and all together at most ", most_smooth_unknowns});
    if (options.ends && !(options.ends->first < options.ends->second &&
                          std::isfinite(options.ends->second - options.ends->first)))
      fail({"fmala::latent: the knots of ", text, " run from ", options.ends->first, " to ",
            options.ends->second, "; give the lower end first"});
    Part whole(join({text, ": ", options.k, options.cyclic ? " cyclic" : "", " splines",
                     options.by ? join({" for each of ", levels.levels.size(), " levels"}) : ""}),
               0);
    for (Index level = 0; level < count(levels.levels); ++level) {
      const std::string own = options.by ? name + '_' + levels.levels[level] : name;
      Vector member(x.size()), slope(x.size());
      for (Index i = 0; i < x.size(); ++i) member[i] = levels.index[i] == level ? 1 : 0;
      const std::vector<double> observed =
          values_of_curve(options.by ? text + " at the level '" + levels.levels[level] + "'" : text,
                          x, member, setting);
      whole.companions.push_back(
          curve_part(own, basis_for(x, options), x, member, observed, setting));
      const double origin = options.by ? mean(observed) : 0;
      for (Index i = 0; i < x.size(); ++i) slope[i] = member[i] * (x[i] - origin);
      if (options.linear && !options.cyclic)
        whole.companions.push_back(linear(own, slope).build(setting));
    }
    return whole;
  });
}

}  // namespace fmala::latent
