#pragma once

#include "fmala/latent/assembly/likelihood.hpp"
#include "fmala/models/calculus/tails.hpp"

namespace fmala::detail {

/// The log chance of a response in each row's interval, and its partials, from the family's tails.
/// It is 0 for the whole line, and has no meaning for a single point.
class IntervalChance {
 public:
  /// The two ends are the family's `further_data` from `place` on.
  IntervalChance(const RowKernel& tail, Index place, const Vector& theta, const Rows& rows)
      : lower_(rows.data.at(2 + place)), upper_(rows.data.at(3 + place)) {
    TileRow sides, ends;
    const auto take_tail = [&](Partials& into, bool far_end) {
      for (Index k = 0; k < rows.size; ++k) {
        const double end = (sides.values[k] > 0) != far_end ? lower_[k] : upper_[k];
        ends.values[k] = std::isfinite(end) ? end : rows.data[Rows::y][k];
      }
      Rows own = rows.into(into.data());
      own.data = {ends.values.data(), rows.data[Rows::extra], sides.values.data()};
      tail(theta, own);
    };
    const auto has_two_ends = [&](Index k) {
      return lower_[k] < upper_[k] && upper_[k] - lower_[k] < infinity;
    };
    bool any_has_two = false, any_turns = false;
    for (Index k = 0; k < rows.size; ++k) {
      sides.values[k] = lower_[k] == -infinity ? -1 : 1;
      any_has_two = any_has_two || has_two_ends(k);
    }
    take_tail(nearer_, /*far_end=*/false);
    if (!any_has_two) return;
    // Such a chance is the difference of two tails, which should be the smaller ones.
    for (Index k = 0; k < rows.size; ++k) {
      if (!has_two_ends(k) || nearer_[0].values[k] < -std::numbers::ln2) continue;
      sides.values[k] = -1;
      any_turns = true;
    }
    if (any_turns) take_tail(nearer_, /*far_end=*/false);
    take_tail(farther_, /*far_end=*/true);
  }

  /// Replaces the rows' partials by combine(them, the log chance, whether it is of a point).
  template <class Combine>
  void apply(const Rows& rows, Combine combine) const {
    if (rows.predictors.size() == 1)
      return rows.curved ? apply<1, 3>(rows, combine) : apply<1, 1>(rows, combine);
    if (rows.predictors.size() == 2)
      return rows.curved ? apply<2, 3>(rows, combine) : apply<2, 1>(rows, combine);
    rows.curved ? apply<3, 3>(rows, combine) : apply<3, 1>(rows, combine);
  }

 private:
  using Partials = PartialRows<3>;  // as many predictors as a family with tails has

  template <int N, int Order, class Combine>
  [[gnu::noinline, gnu::flatten]] void apply(const Rows& rows, Combine combine) const {
    using T = Taylor<N, Order>;
    for (Index k = 0; k < rows.size; k += simd::lanes) {
      const simd::Pack lower = simd::load(lower_ + k), upper = simd::load(upper_ + k);
      const simd::Mask two_ends = (lower < upper) & (upper - lower < infinity);
      T own = StoredPartials::load<N, Order>(nearer_.data(), k);
      if (simd::any(two_ends))
        own = T::select(
            two_ends,
            mixed::log_difference(own, StoredPartials::load<N, Order>(farther_.data(), k)), own);
      own = T::select((lower == -infinity) & (upper == infinity), T(0.0), own);
      StoredPartials::store(
          combine(StoredPartials::load<N, Order>(rows.partials, k), own, lower == upper),
          rows.partials, k);
    }
  }

  const double *lower_, *upper_;
  Partials nearer_, farther_;
};

}  // namespace fmala::detail
