#pragma once

#include "fmala/models/multilevel/model.hpp"

namespace fmala::detail {

/// The rows' log likelihoods and slopes at a chain's state, and at a proposal. Its nests share
/// them.
struct RowLikelihoods {
  Vector value, slope, proposed_value, proposed_slope;
  Vector gradient, proposed_gradient;  // in the unknowns

  void evaluate(const MultilevelModel& model, MultilevelState& state) {
    for (Vector* v : {&value, &slope, &proposed_value, &proposed_slope}) v->resize(model.rows());
    gradient = proposed_gradient = filled(model.unknowns());
    state.fit = propose(model, state.theta, state.x);
    accept();
  }

  /// Returns the sum of the values at x.
  double propose(const MultilevelModel& model, const Vector& theta, const Vector& x) {
    fill(proposed_gradient, 0);
    return model.likelihood(
        theta, x,
        {proposed_value.data(), proposed_slope.data(), nullptr, proposed_gradient.data()});
  }

  void accept() {
    value.swap(proposed_value);
    slope.swap(proposed_slope);
    gradient.swap(proposed_gradient);
  }

  /// Only in the rows of the levels whose verdict is 1. Returns the sum of the values, which like
  /// the gradient is to the last digit what `evaluate` would give.
  double accept(const MultilevelModel& model, const RowLevels& level, const Vector& verdicts) {
    fill(gradient, 0);
    return RowPass::sum(
        model.rows(), model.design->cost(/*third=*/false), {sums_in(gradient)},
        [&](Index from, Index end, const Sums& sums) {
          TileRow values, slopes;
          double total = 0;
          for (Index first = from; first < end; first += tile_size) {
            const Index size = std::min(tile_size, end - first);
            if (size < tile_size) slopes.values.fill(0);
            for (const Vector* own : {&value, &slope, &proposed_value, &proposed_slope}) {
              if (first + 2 * tile_size <= own->size())
                prefetch_tile(own->data() + first + tile_size);
            }
            gather(verdicts.data(), {.indices = level.begin() + first}, size, values);
            simd::for_packs(size, [&](auto at) {
              const simd::Mask moves = at(values.values.data()) > 0.0;
              const auto take = [&](const Vector& proposed, Vector& own, TileRow& copy) {
                const simd::Pack chosen = moves ? at(&proposed[first]) : at(&own[first]);
                at.put(&own[first], chosen);
                at.put(copy.values.data(), chosen);
              };
              take(proposed_value, value, values);
              take(proposed_slope, slope, slopes);
            });
            total += sum_of_tile(values, size);
            model.design->pull_back(first, slopes, sums[0].data());
          }
          return total;
        });
  }

  /// Adds each row's gain in value to its level's.
  void add_gains(const RowLevels& level, Vector& gains) const {
    constexpr double work_per_row = 4;
    RowPass::sum(level.size(), work_per_row * static_cast<double>(level.size()), {sums_in(gains)},
                 [&](Index from, Index end, const Sums& sums) {
                   const int* const own = level.begin();
                   for (Index i = from; i < end; ++i)
                     sums[0][own[i]] += proposed_value[i] - value[i];
                   return 0.0;
                 });
  }
};

}  // namespace fmala::detail
