#pragma once

#include "fmala/linalg/factor/small.hpp"
#include "fmala/models/multilevel/nested_factor.hpp"
#include "fmala/models/multilevel/sparse_lists.hpp"

namespace fmala::detail {

/// The sufficient statistics of a Gaussian model, so that no sweep reads its rows. They are of the
/// response less its least-squares fit by the coefficients, whose squares do not cancel.
class [[FMALA_WIDTH_TAG]] CrossProducts {
 public:
  [[gnu::cold]] CrossProducts(const MultilevelModel& model, bool crossed)
      : model_(model), origin_(filled(model.unknowns())) {
    for (Index g = 0; g < count(model.groups); ++g) {
      const Grouping& group = model.groups[g];
      const Index first = *std::min_element(group.first_unknown.begin(), group.first_unknown.end());
      terms_.push_back({first, first + group.terms() * group.levels, g});
    }
    for (const auto& [first, end] : model.other_unknowns) terms_.push_back({first, end, -1});
    std::sort(terms_.begin(), terms_.end(),
              [](const Term& a, const Term& b) { return a.first < b.first; });
    take_products();
    const Nest none;
    NestedFactor fixed(model, none);
    fixed.set_weights(model.weights);
    Vector gram = fixed.given_root();
    const Index p = model.coefficients;
    if (std::isfinite(small::factorise(gram.data(), p + 1, p))) {
      std::copy_n(products_.data(), p, origin_.data());
      small::solve_forward(gram.data(), p + 1, p, origin_.data());
      small::solve_backward(gram.data(), p + 1, p, origin_.data());
      take_products();
    }
    if (crossed) multiply_columns();
  }

  /// That fit, with all the effects at 0.
  const Vector& origin() const { return origin_; }

  /// For r, the response less the origin's fit and the effects in x of the terms outside the nest:
  /// writes A^T W r for the nest's unknowns, and returns r^T W r, where W has the rows' weights.
  double given_others(const Nest& nest, const Vector& x, Vector& products) const {
    products = products_;
    double square = square_;
    for (Index other = 0; other < count(terms_); ++other) {
      if (nest.has(terms_[other].group)) continue;
      take_away(other, 0, model_.coefficients, x, products);
      for (Index t = 0; t < count(terms_); ++t) {
        const bool inside = nest.has(terms_[t].group);
        if (!inside && t > other) continue;
        poll();
        const Index first = terms_[t].first, size = terms_[t].end - first;
        const auto along_x = [&](const Vector& v) {
          return inside ? 0 : dot(all(x).subspan(first, size), all(v).subspan(first, size));
        };
        const double before = along_x(products);
        take_away(other, first, first + size, x, products);
        const double own = before - along_x(products);
        square += t == other ? own - 2 * along_x(products_) : 2 * own;
      }
    }
    return square;
  }

  /// Of that, in the units of target/work_model.hpp.
  double cost() const {
    double entries = 0;
    for (const SparseLists& own : by_term_)
      entries += static_cast<double>(own.entries(0, model_.unknowns()));
    return entries / 2;
  }

 private:
  /// The unknowns of a group, or of another term, whose group is -1.
  struct Term {
    Index first, end, group;
  };

  [[gnu::cold]] void take_products() {
    products_ = filled(model_.unknowns());
    square_ = 0;
    TileRow tile;
    for (Index first = 0; first < model_.rows(); first += tile_size) {
      poll_at(first);
      model_.design->predict(first, origin_.data(), tile);
      for (Index k = 0; k < std::min(tile_size, model_.rows() - first); ++k) {
        const double residual = model_.response(first + k) - tile.values[k];
        square_ += residual * (tile.values[k] = model_.weight(first + k) * residual);
      }
      model_.design->pull_back(first, tile, products_.data());
    }
  }

  /// Calls visit(row, unknown, value) for the design's entries in these columns.
  template <class Visit>
  void for_entries(Index first, Index end, Visit visit) const {
    for (Index tile = 0; tile < model_.rows(); tile += tile_size) {
      poll_at(tile);
      model_.design->for_entries(tile, [&](Index k, Index unknown, double value) {
        if (unknown >= first && unknown < end) visit(tile + k, unknown, value);
      });
    }
  }

  /// The design is turned into columns a few at a time, so that it is never held twice.
  [[gnu::cold]] void multiply_columns() {
    constexpr Index least_held = 1 << 22;  // entries: tens of megabytes
    const Index n = model_.unknowns();
    std::vector<Index> uses(n);
    for_entries(0, n, [&](Index /*row*/, Index unknown, double /*value*/) { ++uses[unknown]; });
    const SparseLists rows(model_.rows(),
                           [&](auto add) { for_entries(model_.coefficients, n, add); });
    by_term_.resize(terms_.size());
    for (Index first = 0, end = 0; first < n; first = end) {
      for (Index held = 0; end < n && (held += uses[end]) <= std::max(least_held, model_.rows());)
        ++end;
      add_rows_of(rows, first, end);
    }
  }

  /// Those rows of A^T W A.
  [[gnu::cold]] void add_rows_of(const SparseLists& rows, Index first, Index end) {
    const SparseLists columns(end - first, [&](auto add) {
      for_entries(first, end, [&](Index row, Index unknown, double value) {
        add(unknown - first, row, value);
      });
    });
    std::vector<double> sums(model_.unknowns());
    std::vector<int> met, last_met_by(model_.unknowns(), -1);
    for (int j = 0; j < end - first; ++j) {
      poll();
      met.clear();
      columns.for_list(j, [&](int row, double own) {
        rows.for_list(row, [&](int other, double value) {
          if (std::exchange(last_met_by[other], j) != j) met.push_back(other);
          sums[other] += model_.weight(row) * own * value;
        });
      });
      std::sort(met.begin(), met.end());
      auto next = met.begin();
      for (std::size_t t = 0; t < terms_.size(); by_term_[t++].close()) {
        for (; next != met.end() && *next < terms_[t].end; ++next)
          by_term_[t].append(*next, std::exchange(sums[*next], 0));
      }
    }
  }

  /// Subtracts from these rows of the products those of A^T W A, in one term's columns, times x.
  void take_away(Index term, Index first, Index end, const Vector& x, Vector& products) const {
    const SparseLists& lists = by_term_[term];
    for_ranges(end - first, static_cast<double>(lists.entries(first, end)),
               [&](Index from, Index to) {
                 for (Index j = first + from; j < first + to; ++j) products[j] -= lists.times(j, x);
               });
  }

  const MultilevelModel& model_;
  std::vector<Term> terms_;
  Vector origin_, products_;
  double square_ = 0;
  std::vector<SparseLists> by_term_;  // A^T W A, in each term's columns
};

}  // namespace fmala::detail
