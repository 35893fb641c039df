#pragma once

#include "fmala/models/time_modes.hpp"
#include "fmala/run/plan/fields.hpp"

namespace fmala::detail {

/// Where a field has a map at each of several times.
struct MapsInTime {
  Index first, map_size, times;
  ZeroSums zero_sums;  // of the whole field

  /// The exact factor has a dense block about as wide as a cut through the map at every time. On
  /// the map of New York the two take alike at five times.
  bool is_dear() const {
    constexpr double widest_cheap_cut = 600;
    const auto size = static_cast<double>(map_size);
    return std::min(size, 2 * static_cast<double>(times) * std::sqrt(size)) > widest_cheap_cut;
  }
};

/// The usual moves of a field, in the coordinates of TimeModes.
[[gnu::cold]] inline Plan plan_for_modes(const MapsInTime& maps, const SparsePattern& pattern,
                                         LatentOffer<Sparse> field, const Sampler& sampler,
                                         const Options& options) {
  const auto modes = std::make_shared<const TimeModes>(pattern, maps.zero_sums, maps.first,
                                                       maps.map_size, maps.times);
  field.make_factory = [modes, make = field.make_factory](Placement& placement) {
    placement.to_field = [modes](Vector& x) { modes->to_modes(x); };
    placement.from_field = [modes](Vector& x) { modes->from_modes(x); };
    return [given = make(placement), work = std::make_shared<FieldInModes::Workspace>(
                                         FieldInModes::Workspace{modes})](const Vector& theta) {
      Conditional<Sparse> own = given(theta);
      own.field = Evaluator<Sparse>(FieldInModes(own.field, work));
      if (own.zero_sums != nullptr) own.zero_sums = &work->modes->zero_sums;
      own.has_rough_hessian = true;
      return own;
    };
  };
  Plan plan = plan_for_latent(field, {sampler.name, {sampler.candidates[0]}}, options);
  plan.metrics[0] = {"trajectory",
                     "sparse: one map for each of " + so_many(maps.times, "cosine") +
                         " in time, with the data's curvature averaged over the times",
                     "a factor of all the times together would fill in"};
  plan.layout = 1;
  return plan;
}

}  // namespace fmala::detail
