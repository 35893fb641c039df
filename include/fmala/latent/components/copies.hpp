#pragma once

#include "fmala/latent/assembly/kronecker.hpp"
#include "fmala/latent/components/ar1.hpp"

namespace fmala::detail {

inline constexpr Index most_copied_effects = 2'000'000;
inline constexpr Index most_flat_directions = 2000;  // the check that the data settle them is dense
inline constexpr Index most_zero_sums =
    200;  // of copies, where each costs a solve for each new theta

[[gnu::cold]] inline void require_copyable(const Part& part, Index copies) {
  if (part.arrays.size() != 1 || !part.companions.empty() || part.dense)
    fail({"fmala::latent: only a series, a map or a field can be copied"});
  const auto require = [&](Index each, Index most, const char* what) {
    if (each * copies > most)
      fail({"fmala::latent: ", copies, " copies of ", part.arrays[0].name, " have ", each * copies,
            what, ", and the limit is ", most});
  };
  require(part.effects.size(), most_copied_effects, " effects");
  require(part.flat_directions, most_flat_directions, " directions with a flat prior");
  if (part.independent_effects == 0 || !part.is_spatial)
    require(count(part.zero_sums), most_zero_sums, " sums to hold at zero");
}

[[gnu::cold]] inline Part::Array crossed_labels(const Part::Array& inner,
                                                const std::vector<std::string>& copies,
                                                bool copy_first) {
  Part::Array array{inner.name, {}};
  for (const std::string& copy : copies) {
    for (const std::string& own : inner.labels)
      array.labels.push_back(copy_first ? join({copy, ",", own}) : join({own, ",", copy}));
  }
  return array;
}

/// The autoregression with an sd of 1 that ties a field's copies together.
[[gnu::cold]] inline Part ties_in_time(const Vector& times, const std::string& name,
                                       const std::string& array, const Setting& setting) {
  Part ties = Part::along("along", name, times, 2, setting);
  make_autoregression(ties);
  ties.hyperparameters = {correlation_in_time(array)};
  ties.weigh = [weigh = ties.weigh](const double* phi, double* weights) {
    return weigh(std::array{1.0, *phi}.data(), weights);
  };
  return ties;
}

}  // namespace fmala::detail

namespace fmala::latent {

/// An independent copy of a series for each level, on the same times and with the same
/// hyperparameters. The effects are named as in ar1_t[level,time].
inline Component copies(const Component& series, const std::string& name, Labels labels) {
  return Component([series, name, labels = std::move(labels)](const detail::Setting& setting) {
    using namespace detail;
    constexpr Index longest_walk = 1000,
                    longest_curve = 100;  // as differences, these keep six digits
    setting.require_rows(count(labels.index), "the copies by '" + name + "'");
    Part inner = series.build(setting);
    if (inner.zero_sums.size() == 1 && count(inner.zero_sums[0].unknowns) == inner.size &&
        inner.size <= (inner.flat_directions > 0 ? longest_curve : longest_walk))
      sum_to_zero_by_differences(inner);
    Part outer("", count(labels.levels));
    require_copyable(inner, outer.size);
    for (Index k = 0; k < outer.size; ++k) outer.add_contrast(0, {{k, 1}});
    outer.loadings = {{labels.index}};
    outer.weights = 1;
    outer.weigh = [](const double* /*theta*/, double* weight) { return std::log(*weight = 1); };
    Part part = kronecker(outer, inner);
    part.arrays = {crossed_labels(inner.arrays[0], labels.levels, /*copy_first=*/true)};
    part.independent_effects = outer.size * inner.independent_effects;
    part.description += join({", for each of ", outer.size, " levels of ", name});
    return part;
  });
}

/// A map or a field that follows an autoregression over every whole time from the first to the
/// last, with the correlation phi_bym2_a or phi_spde. The effects are named as in
/// bym2_a[area,time].
inline Component along(const Component& field, const std::string& name, Column times) {
  return Component([field, name, times = std::move(times.values)](const detail::Setting& setting) {
    using namespace detail;
    const Part inner = field.build(setting);
    require_copyable(inner, 1);
    const Part ties = ties_in_time(times, name, inner.arrays[0].name, setting);
    require_copyable(inner, ties.size);
    Part part = kronecker(ties, inner);
    part.arrays = {crossed_labels(inner.arrays[0], ties.arrays[0].labels, /*copy_first=*/false)};
    if (inner.independent_effects > 0) part.times = ties.size;
    part.description += join({"; at ", ties.size, " times of ", name});
    return part;
  });
}

}  // namespace fmala::latent
