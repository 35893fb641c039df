#pragma once

#include "fmala/latent/assembly/stack.hpp"
#include "fmala/models/calculus/sparse_design.hpp"

namespace fmala::detail {

/// The Gaussian prior of a model's parts: minus half the weighted sum of squares of contrasts.
class [[FMALA_WIDTH_TAG]] Contrasts {
 public:
  [[gnu::cold]] explicit Contrasts(const Stack& stack) : Contrasts(stack, gather_rows(stack)) {}

  void for_pairs(const PairVisitor& visit) const {
    for (const Entry& entry : entries_) visit(entry.place, entry.column);
  }

  [[gnu::cold]] void wire(const SparsePattern& pattern) {
    for (Entry& entry : entries_)
      entry.place = static_cast<int>(pattern.slot(entry.place, entry.column));
  }

  /// Calls visit(row, column, weight, value) for the precision's lower half, once it is wired.
  template <class Visit>
  void for_entries(const SparsePattern& pattern, Visit visit) const {
    for (const Entry& own : entries_)
      visit(pattern.layout().rows[own.place], own.column, own.weight, own.value);
  }

  double cost(Derivatives needs) const {
    return design_.cost(false) / 2 +
           (needs >= Derivatives::hessian ? static_cast<double>(entries_.size()) : 0);
  }

  /// Returns the log density without its determinant, and adds its derivatives to `out`.
  [[gnu::noinline]] double add(const Vector& weights, const Vector& x, Derivatives needs,
                               Evaluation<Sparse>& out) const {
    const Sums gradient{needs >= Derivatives::gradient ? sums_in(out.gradient)
                                                       : std::span<double>()};
    const double squares =
        RowPass::sum(design_.rows(), design_.cost(/*third=*/false), gradient,
                     [&](Index from, Index end, const Sums& sums) {
                       TileRow contrasts;
                       TileRow pulls;
                       simd::Pack total{};
                       for (Index first = from; first < end; first += tile_size) {
                         design_.predict(first, x.data(), contrasts);
                         gather(weights.data(), weight_of_[first / tile_size], tile_size, pulls);
                         for (Index k = 0; k < tile_size; k += simd::lanes) {
                           const simd::Pack contrast = simd::load(&contrasts.values[k]);
                           const simd::Pack pull = -simd::load(&pulls.values[k]) * contrast;
                           simd::store(&pulls.values[k], pull);
                           total += pull * contrast;
                         }
                         if (needs >= Derivatives::gradient)
                           design_.pull_back(first, pulls, sums[0].data());
                       }
                       return simd::sum(total);
                     });
    if (needs >= Derivatives::hessian) {
      double* const hessian = out.hessian.values().data();
      for (const Entry& entry : entries_)
        hessian[entry.place] -= weights[entry.weight] * entry.value;
    }
    return squares / 2;
  }

  /// Adds the square of each contrast to the place of its weight.
  void add_squares(const Vector& x, double* squares) const {
    TileRow contrasts;
    for (Index first = 0; first < design_.rows(); first += tile_size) {
      design_.predict(first, x.data(), contrasts);
      for (double& contrast : contrasts.values) contrast *= contrast;
      add_at(squares, weight_of_[first / tile_size], tile_size, contrasts);
    }
  }

 private:
  struct Rows {
    Forms forms;
    std::vector<int> weight_of;
  };
  /// A weight's share in an entry of the precision. `place` is its row until it is wired to a slot.
  struct Entry {
    int place, column, weight;
    double value;
  };

  [[gnu::cold]] static Rows gather_rows(const Stack& stack) {
    Rows rows;
    for (const Stack::Placed& part : stack.parts) {
      for (Index r = 0; r < part.contrasts.size(); ++r) {
        rows.forms.add();
        rows.forms.extend(part.contrasts[r], 1, part.first_unknown);
        rows.weight_of.push_back(static_cast<int>(part.first_weight) + part.weight_of[r]);
      }
    }
    while (count(rows.weight_of) % tile_size != 0) rows.weight_of.push_back(rows.weight_of.back());
    return rows;
  }

  [[gnu::cold]] Contrasts(const Stack& stack, const Rows& rows)
      : design_(rows.forms.size(), stack.unknowns,
                [&](Index r, std::vector<SparseDesign<>::Entry>& out) {
                  for (const auto& [column, value] : rows.forms[r])
                    out.push_back({static_cast<int>(column), value});
                }),
        weight_of_(rows.weight_of) {
    std::vector<std::vector<Forms::Entry>> uses(stack.unknowns);  // of each, by which rows
    for (Index r = 0; r < rows.forms.size(); ++r) {
      for (const auto& [column, value] : rows.forms[r]) uses[column].push_back({r, value});
    }
    std::vector<Index> latest(stack.unknowns, -1);  // of the entries in each row of the precision
    for (int j = 0; j < stack.unknowns; ++j) {
      for (const auto& [r, factor] : uses[j]) {
        const int weight = rows.weight_of[r];
        for (const auto& [i, value] : rows.forms[r]) {
          if (i < j) continue;
          if (latest[i] < 0 || entries_[latest[i]].column != j ||
              entries_[latest[i]].weight != weight) {
            latest[i] = count(entries_);
            entries_.push_back({static_cast<int>(i), j, weight, 0});
          }
          entries_[latest[i]].value += factor * value;
        }
      }
    }
    for (const Stack::Placed& part : stack.parts) {
      for (const Part::ZeroSum& sum : part.zero_sums) {
        const auto pinned = static_cast<int>(part.first_unknown + sum.unknowns[0]);
        entries_.push_back({pinned, pinned, static_cast<int>(part.first_weight) + sum.pin, 1});
      }
    }
  }

  SparseDesign<> design_;
  Track weight_of_;
  std::vector<Entry> entries_;
};

}  // namespace fmala::detail
