#pragma once

#include "fmala/linalg/factor/small.hpp"
#include "fmala/models/multilevel/nested_factor.hpp"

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
      for (Index j = 0; j < model_.coefficients; ++j) products[j] -= times(j, other, x);
      for (Index t = 0; t < count(terms_); ++t) {
        const bool inside = nest.has(terms_[t].group);
        if (!inside && t > other) continue;
        poll();
        for (Index j = terms_[t].first; j < terms_[t].end; ++j) {
          const double own = times(j, other, x);
          products[j] -= own;
          if (!inside) square += x[j] * (t == other ? own - 2 * products_[j] : 2 * own);
        }
      }
    }
    return square;
  }

  /// Of that, in the units of target/work_model.hpp.
  double cost() const { return static_cast<double>(values_.size()) / 2; }

 private:
  struct Entry {
    int place;
    double value;
  };

  /// A sparse matrix by rows.
  struct Lists {
    std::vector<Index> starts{0};
    std::vector<Entry> entries;

    std::span<const Entry> operator[](Index k) const {
      return {entries.data() + starts[k], entries.data() + starts[k + 1]};
    }
  };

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

  /// The design by columns, or all but the coefficients by rows.
  [[gnu::cold]] Lists lists(bool by_columns) const {
    Lists found;
    found.starts.assign((by_columns ? model_.unknowns() : model_.rows()) + 2, 0);
    for (const bool counting : {true, false}) {
      for (Index first = 0; first < model_.rows(); first += tile_size) {
        poll_at(first);
        model_.design->for_entries(first, [&](Index k, Index unknown, double value) {
          if (!by_columns && unknown < model_.coefficients) return;
          const Index list = by_columns ? unknown : first + k;
          const Index at = found.starts[list + (counting ? 2 : 1)]++;
          if (!counting)
            found.entries[at] = {static_cast<int>(by_columns ? first + k : unknown), value};
        });
      }
      if (counting)
        std::partial_sum(found.starts.begin(), found.starts.end(), found.starts.begin());
      found.entries.resize(found.starts.back());
    }
    return found;
  }

  [[gnu::cold]] void multiply_columns() {
    const Lists columns = lists(/*by_columns=*/true), rows = lists(/*by_columns=*/false);
    std::vector<double> sums(model_.unknowns());
    std::vector<int> met, last_met_by(model_.unknowns(), -1);
    for (int j = 0; j < model_.unknowns(); ++j) {
      poll();
      met.clear();
      for (const Entry& own : columns[j]) {
        for (const auto& [other, value] : rows[own.place]) {
          if (std::exchange(last_met_by[other], j) != j) met.push_back(other);
          sums[other] += model_.weight(own.place) * own.value * value;
        }
      }
      std::sort(met.begin(), met.end());
      auto next = met.begin();
      for (const Term& term : terms_) {
        for (; next != met.end() && *next < term.end; ++next) {
          places_.push_back(*next);
          values_.push_back(std::exchange(sums[*next], 0));
        }
        starts_.push_back(count(places_));
      }
    }
  }

  /// Row j of A^T W A, in one term's columns, times x.
  double times(Index j, Index term, const Vector& x) const {
    Index at = starts_[j * count(terms_) + term];
    const Index end = starts_[j * count(terms_) + term + 1];
    simd::Pack sums{};
    for (; at + simd::lanes <= end; at += simd::lanes)
      sums += simd::load(&values_[at]) * simd::load_at(x.data(), &places_[at]);
    double total = simd::sum(sums);
    for (; at < end; ++at) total += values_[at] * x[places_[at]];
    return total;
  }

  const MultilevelModel& model_;
  std::vector<Term> terms_;
  Vector origin_, products_;
  double square_ = 0;
  std::vector<Index> starts_{0};  // of each unknown's entries in each term
  std::vector<int> places_;
  std::vector<double> values_;
};

}  // namespace fmala::detail
