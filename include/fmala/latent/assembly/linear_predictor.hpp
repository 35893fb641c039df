#pragma once

#include "fmala/latent/assembly/responses.hpp"
#include "fmala/latent/assembly/stack.hpp"
#include "fmala/latent/assembly/typical_predictor.hpp"
#include "fmala/models/calculus/sparse_design.hpp"

namespace fmala::detail {

/// Sets each pack of a row to function(it, its place).
template <class Function>
void transform_tile(TileRow& row, Function function) {
  for (Index k = 0; k < tile_size; k += simd::lanes)
    simd::store(&row.values[k], function(simd::load(&row.values[k]), k));
}

/// Appends row i of a predictor's design, times `sign`.
inline void add_design_row(const Stack& stack, Index predictor, Index i, double sign,
                           std::vector<SparseDesign<>::Entry>& out) {
  for (const Stack::Placed& part : stack.parts) {
    Stack::for_entries(part, predictor, i, [&](Index j, double value) {
      out.push_back({static_cast<int>(part.first_unknown + j), sign * value});
    });
  }
}

/// These rows of the design of one predictor, or of the sum of two.
[[gnu::cold]] inline SparseDesign<> design_of(const Stack& stack, const RowList& rows, Index one,
                                              Index other) {
  return {count(rows), stack.unknowns,
          [&](Index k, std::vector<SparseDesign<>::Entry>& out) {
            poll_at(k);
            add_design_row(stack, one, rows[k], 1, out);
            if (other != one) add_design_row(stack, other, rows[k], 1, out);
          },
          stack.dense_unknowns};
}

/// Where a design's pairs of columns are in the Hessian.
[[gnu::cold]] inline Track slots_of(const SparseDesign<>& design, const SparsePattern& pattern) {
  std::vector<int> slots;
  design.for_pairs(0, [&](Index a, Index b) {
    // A pair that is 0 may go anywhere, and does best to go on with a run.
    slots.push_back(a < 0 ? (slots.empty() ? 0 : slots.back())
                          : static_cast<int>(pattern.slot(a, b)));
  });
  return design.lay_track(slots);
}

/// centre + scale A x + offset. A response's are numbered as its family's `predicted`, so 0 is eta.
/// Among the model's, they follow so many `earlier` ones.
struct [[FMALA_WIDTH_TAG]] LinearPredictor {
  [[gnu::cold]] LinearPredictor(const Responses& responses, const Stack& stack, Index number,
                                Index earlier)
      : design(design_of(stack, responses.family().observed, earlier + number, earlier + number)) {
    const Likelihood& family = responses.family();
    Vector offset = filled(family.y.size());
    for (const Stack::Placed& part : stack.parts) {
      if (part.predictor != earlier + number) continue;
      if (part.offset.size() > 0) add_scaled(offset, 1, part.offset);
      has_intercept = has_intercept || part.is_intercept;
    }
    scale = family.of_predictor(number).scale;
    typical = number == 0
                  ? typical_predictor(family, offset)
                  : family.of_predictor(number).centre - Spread(offset, family.observed).mean;
    centre = has_intercept ? typical : 0;
    if (std::any_of(offset.data(), offset.data() + offset.size(),
                    [](double v) { return v != 0; })) {
      known_ = responses.padded(offset);
      for (double& value : known_) value += centre;
      offset_ = std::move(offset);
    }
    if (number == 0 && family.through_link && !family.mean_function) require_valid_start(family);
    if (family.y.size() > design.rows())
      with_missing.emplace(
          design_of(stack, RowList::up_to(family.y.size()), earlier + number, earlier + number));
  }

  double offset(Index row) const { return offset_.size() > 0 ? offset_[row] : 0; }
  /// The centre and the offset, in the k-th row with a response.
  double known(Index k) const { return known_.empty() ? centre : known_[k]; }

  const SparseDesign<>& all_rows() const { return with_missing ? *with_missing : design; }

  /// For the tile of observed rows from `first`.
  void predict(Index first, const double* x, TileRow& out) const {
    design.predict(first, x, out);
    complete(first, out, 0);
  }

  /// The same, from A x in `out`.
  void complete(Index first, TileRow& out, double shift) const {
    transform_tile(out, [&](simd::Pack v, Index k) {
      return scale * (v + shift) +
             (known_.empty() ? simd::splat(centre) : simd::load(&known_[first + k]));
    });
  }

  SparseDesign<> design;  // of the rows with a response
  std::optional<SparseDesign<>> with_missing;

  bool has_intercept = false;
  double scale, typical, centre;

 private:
  Vector offset_;              // both are empty if it is 0
  std::vector<double> known_;  // up to a whole tile

  /// Sampling starts where every slope and effect is 0.
  [[gnu::cold]] void require_valid_start(const Likelihood& family) const {
    for (const Index i : family.observed) {
      if (std::isfinite(family.mu().to_natural(centre + offset(i)))) continue;
      fail({"fmala::latent: under the link ", function_of(family.mu().link).name, ", ",
            has_intercept ? "the offset" : "an eta of 0", " puts the mean of row ", i + 1,
            " outside the range of the family ", family.name, ", so there is nowhere to start; ",
            has_intercept ? "make the offset a predictor" : "keep the intercept"});
    }
  }
};

}  // namespace fmala::detail
