#pragma once

#include "fmala/latent/assembly/likelihood.hpp"

namespace fmala::detail {

/// The rows that have a response, as their family's kernel takes them.
class [[FMALA_WIDTH_TAG]] Responses {
 public:
  [[gnu::cold]] explicit Responses(Likelihood given) : family_(std::move(given)) {
    kernel_ = family_.through_link ? family_.through_link(family_.kernel) : family_.kernel;
    if (family_.observed.is_leading()) in_place_ = rows() / tile_size * tile_size;
    for (std::size_t k = 0; k < 2 + family_.further_data.size(); ++k)
      data_.push_back(padded(column(k), in_place_));
    if (family_.weights.size() > 0) weights_ = padded(family_.weights);
    for (const int parameter : family_.predicted) predicted_ |= std::uint64_t{1} << parameter;
    std::map<Kind, double> kinds;
    for (Index k = 0; k < rows() && family_.constant.of; ++k) {
      if (share_of_constant(k) > 0) kinds[kind_of(k)] += share_of_constant(k);
    }
    kinds_.assign(kinds.begin(), kinds.end());
    if (family_.hyperparameters.empty() || !family_.constant.needs_theta)
      fixed_constant_ = constant(Vector());
  }

  const Likelihood& family() const { return family_; }
  const std::vector<double>& weights() const { return weights_; }  // empty if all are 1
  /// Of Rows::data, from this row to the end of its tile.
  const double* data(std::size_t k, Index row) const {
    return row < in_place_ ? column(k).data() + row : &data_[k][row - in_place_];
  }
  Index rows() const { return count(family_.observed); }

  /// A column's entries in these rows, from the `first` on. The last is repeated up to a whole
  /// tile.
  [[gnu::cold]] std::vector<double> padded(const Vector& values, Index first = 0) const {
    std::vector<double> own((rows() + tile_size - 1) / tile_size * tile_size - first);
    for (Index k = 0; k < count(own); ++k)
      own[k] = values[family_.observed[std::min(first + k, rows() - 1)]];
    return own;
  }

  /// The part of the log likelihood that does not depend on the predictors.
  double constant(const Vector& theta) const {
    if (fixed_constant_) return *fixed_constant_;
    double total = 0;
    for (const auto& [kind, uses] : kinds_)
      total += uses * family_.constant.of(kind.first, kind.second, theta);
    return total;
  }

  /// Adds each row's part of that.
  void add_constants(const Vector& theta, double* out) const {
    std::map<Kind, double> constants;
    for (const auto& [kind, uses] : kinds_)
      constants.emplace_hint(constants.end(), kind,
                             family_.constant.of(kind.first, kind.second, theta));
    for (Index k = 0; k < rows() && family_.constant.of; ++k) {
      if (share_of_constant(k) > 0) out[k] += share_of_constant(k) * constants.at(kind_of(k));
    }
  }

  /// The same for the tile from row `first`, at several thetas. `out` has each row's in turn.
  void add_constants(const std::vector<Vector>& thetas, Index first, double* out) const {
    std::map<Kind, std::vector<double>> constants;
    for (Index k = first; k < std::min(first + tile_size, rows()) && family_.constant.of; ++k) {
      if (!(share_of_constant(k) > 0)) continue;
      const auto [y, extra] = kind_of(k);
      std::vector<double>& own = constants[kind_of(k)];
      while (own.size() < thetas.size())
        own.push_back(fixed_constant_ && !own.empty()
                          ? own[0]
                          : family_.constant.of(y, extra, thetas[own.size()]));
      subtract(-share_of_constant(k), own.data(), out + (k - first) * count(own), count(own));
    }
  }

  /// For the tile from row `first`, given eta and then the other predictors. Returns the sum of the
  /// values. The partials are 0 past the last row.
  double differentiate(const Vector& theta, Index first, std::span<const TileRow> predictors,
                       bool curved, TileRow* partials) const {
    const Index size = std::min(tile_size, rows() - first);
    Rows tile{predictors, predicted_, {}, (size + 7) / 8 * 8, curved, partials};
    for (std::size_t k = 0; k < data_.size(); ++k) tile.data[k] = data(k, first);
    for (std::size_t k = 0;
         k < data_.size() && rows() > most_in_cache && first + tile_size < rows(); ++k)
      prefetch_tile(data(k, first + tile_size));
    kernel_(theta, tile);
    const Index written = partial_count(count(predictors), curved);
    for (TileRow* row = partials; row != partials + written; ++row) {
      for (Index k = 0; k < size && !weights_.empty(); k += simd::lanes) {
        const simd::Pack weight = simd::load(&weights_[first + k]);
        simd::store(&row->values[k],
                    weight > 0.0 ? weight * simd::load(&row->values[k]) : simd::Pack{});
      }
      if (size < tile_size) std::fill(row->values.begin() + size, row->values.end(), 0.0);
    }
    return sum_of_tile(partials[0], size);
  }

 private:
  using Kind = std::pair<double, double>;  // y and extra

  const Vector& column(std::size_t k) const {
    return k == Rows::y       ? family_.y
           : k == Rows::extra ? family_.extra
                              : family_.further_data[k - 2];
  }

  Kind kind_of(Index k) const {
    const Index row = family_.constant.needs_data ? k : 0;
    return {*data(Rows::y, row), *data(Rows::extra, row)};
  }

  double share_of_constant(Index k) const {
    if (!family_.constant.in_row.empty() && !family_.constant.in_row[family_.observed[k]]) return 0;
    return weights_.empty() ? 1 : weights_[k];
  }

  Likelihood family_;
  RowKernel kernel_;
  std::uint64_t predicted_ = 0;  // as Rows has it

  Index in_place_ = 0;                     // so many rows are read from the family's own columns
  std::vector<std::vector<double>> data_;  // of the others
  std::vector<double> weights_;
  std::vector<std::pair<Kind, double>> kinds_;  // each with its rows' weight
  std::optional<double> fixed_constant_;
};

}  // namespace fmala::detail
