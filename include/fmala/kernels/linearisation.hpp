#pragma once

#include "fmala/core/archive.hpp"
#include "fmala/core/vector_ops.hpp"

namespace fmala::detail {

/// What improves the carrying move's Gaussian for a field that is far from Gaussian. Warm-up fixes
/// it. All of it is empty for a Gaussian field, which needs none.
struct Linearisation {
  /// The gradient and the Hessian, averaged over the field's spread, less those at the reference
  /// point.
  Vector gradient_offset, hessian_offset;
  /// The reference point moves by drifts[j] for each unit of axes[j] . (theta - centre).
  Vector centre;
  std::vector<Vector> axes, drifts;

  bool empty() const { return gradient_offset.size() == 0; }

  /// Far from the centre it stops, where a straight line would overshoot.
  void follow(const Vector& theta, Vector& reference) const {
    for (std::size_t j = 0; j < axes.size(); ++j) {
      const double u = dot(axes[j], theta) - dot(axes[j], centre);
      constexpr double farthest = 3;  // sds
      add_scaled(reference, u / std::sqrt(1 + u * u / (farthest * farthest)), drifts[j]);
    }
  }

  [[gnu::cold]] void transfer(Archive& archive, Index hyperparameters, Index unknowns,
                              Index entries) {
    Index used = empty() ? 0 : 1;
    Index directions = count(axes);
    archive.count("linear.used", used);
    archive.count("linear.directions", directions);
    if (used > 1 || directions > used * hyperparameters) Archive::damaged("linear.directions");
    const auto field = [&](Vector& values, Index size) {
      if (archive.reading()) values.resize(size);
      archive.field("linear.values", values);
      if (!all_finite(values)) Archive::damaged("linear.values");
    };
    axes.resize(directions);
    drifts.resize(directions);
    if (used == 0) return;
    field(gradient_offset, unknowns);
    field(hessian_offset, entries);
    if (directions > 0) field(centre, hyperparameters);
    for (Vector& axis : axes) field(axis, hyperparameters);
    for (Vector& drift : drifts) field(drift, unknowns);
  }
};

}  // namespace fmala::detail
