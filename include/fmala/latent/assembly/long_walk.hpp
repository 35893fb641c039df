#pragma once

#include <map>

#include "fmala/latent/assembly/part.hpp"

// The precision of a second-order random walk of n times has a condition number of about n^4. Past
// a few thousand, rounding hides the data's share of the Hessian, and the hyperparameters freeze.
//
// So a long walk is written as the sum of two independent parts, each of about sqrt(n) steps: a
// natural cubic spline through its values at some knots, and a remainder that is 0 at the knots.
// The distribution of the sum is exactly the walk's.
namespace fmala::detail {

/// At this length, rounding is still well below the weight of the walk's pin.
inline constexpr Index longest_plain_walk = 4000;

/// A natural spline's B-spline weights, and then the remainder between the knots. The last segment
/// may run past the last time.
class WalkOnKnots {
 public:
  explicit WalkOnKnots(Index times)
      : times_(times),
        spacing_(static_cast<Index>(std::ceil(std::sqrt(static_cast<double>(times))))),
        segments_((times - 2) / spacing_ + 1),
        totals_(segments_ + 1) {
    for (Index t = 0; t < times_; ++t) {
      for (const auto& [knot, weight] : spline_at(t)) totals_[knot] += weight;
    }
  }

  /// Replaces the part's unknowns, with their effects, contrasts, zero sum and flat trend. Each
  /// contrast has weight number 0.
  [[gnu::cold]] void lay_out(Part& part) const {
    const Index last = segments_ * spacing_;
    part.size = last + 1;
    part.effects = part.flat = Forms();
    part.zero_sums[0].unknowns.resize(times_ + segments_ - (times_ - 1) / spacing_);
    std::iota(part.zero_sums[0].unknowns.begin(), part.zero_sums[0].unknowns.end(), 0);
    for (Index t = 0; t < times_; ++t) {
      part.effects.add();
      add_spline(spline_at(t), 1, part.effects);
      add_remainder(t, 1, part.effects);
    }
    add_bending(part);
    for (Index t = 1; t < last; ++t) {
      part.add_contrast(0);
      for (const Index side : {-1, 0, 1})
        add_remainder(t + side, side == 0 ? -2 : 1, part.contrasts);
    }
    for (Index j = 0; j < part.size; ++j) {
      part.flat.add();
      if (j <= segments_)
        part.flat.extend({0, static_cast<double>(2 * j * spacing_ - (times_ - 1)) * totals_[j]});
    }
  }

  /// The first unknown, over the walk's value near its first time.
  double first_unit() const { return totals_[0]; }

 private:
  using Weights = std::map<Index, double>;  // by knot

  /// The spline's second difference at a knot, times the spacing squared. It is 0 at both ends.
  void add_bend(Index knot, double weight, Weights& out) const {
    if (knot == 0 || knot == segments_) return;
    for (const Index side : {-1, 0, 1}) out[knot + side] += side == 0 ? -2 * weight : weight;
  }

  /// A cubic B-spline less a sixth of its second derivative, so that its second differences are
  /// straight from each knot to the next.
  Weights spline_at(Index t) const {
    const Index k = std::min(t / spacing_, segments_ - 1);
    const auto h = static_cast<double>(spacing_);
    const double u = static_cast<double>(t - k * spacing_) / h, v = 1 - u;
    Weights weights{{k, v}, {k + 1, u}};
    add_bend(k, (v * v * v - v / (h * h)) / 6, weights);
    add_bend(k + 1, (u * u * u - u / (h * h)) / 6, weights);
    return weights;
  }

  /// An unknown is its weight times that weight's total over the times. So the walk sums to zero
  /// where the unknowns do.
  void add_spline(const Weights& weights, double factor, Forms& forms) const {
    for (const auto& [knot, weight] : weights)
      forms.extend({knot, factor * weight / totals_[knot]});
  }

  void add_remainder(Index t, double weight, Forms& forms) const {
    if (t % spacing_ != 0) forms.extend({segments_ + t - t / spacing_, weight});
  }

  /// The squares of a segment's second differences sum to those of their mean and of their change.
  void add_bending(Part& part) const {
    const auto h = static_cast<double>(spacing_);
    for (Index k = 0; k < segments_; ++k) {
      for (const double sign : {1.0, -1.0}) {
        Weights weights;
        add_bend(k, sign, weights);
        add_bend(k + 1, 1, weights);
        part.add_contrast(0);
        add_spline(weights, std::sqrt(sign > 0 ? h / 4 : h / 12 + 1 / (6 * h)) / (h * h),
                   part.contrasts);
      }
    }
  }

  Index times_, spacing_, segments_;
  std::vector<double> totals_;
};

}  // namespace fmala::detail
