#pragma once

#include "fmala/latent/assembly/stack.hpp"
#include "fmala/latent/family.hpp"
#include "fmala/models/calculus/sparse_design.hpp"
#include "fmala/models/multilevel/model.hpp"

namespace fmala::detail {

/// These rows of the design.
[[gnu::cold]] inline SparseDesign<> design_of(const Stack& stack, const std::vector<Index>& rows) {
  return {count(rows), stack.unknowns,
          [&](Index k, std::vector<SparseDesign<>::Entry>& out) {
            poll_at(k);
            for (const Stack::Placed& part : stack.parts) {
              Stack::for_entries(part, rows[k], [&](Index j, double value) {
                out.push_back({static_cast<int>(part.first_unknown + j), value});
              });
            }
          },
          count(stack.coefficients)};
}

/// The link of the mean response, which centres the coefficients' prior.
[[gnu::cold]] inline double typical_predictor(const Likelihood& family, const Vector& offset) {
  using Link = Likelihood::Link;
  const double shift = Spread(offset, family.observed).mean;
  if (family.link == Link::unknown) return 0;
  if (family.link == Link::identity) return Spread(family.y, family.observed).mean - shift;
  double total = 0;
  double out_of = 0;
  for (const Index i : family.observed) {
    total += family.y[i];
    out_of += family.link == Link::log ? std::exp(offset[i] - shift) : family.extra[i];
  }
  // With no successes at all, or no failures, half of one stands in.
  if (family.link == Link::log) return std::log((total > 0 ? total : 0.5) / out_of) - shift;
  const double chance = out_of > 1 ? std::clamp(total, 0.5, out_of - 0.5) / out_of : 0.5;
  return (family.link == Link::logit ? std::log(chance / (1 - chance)) : normal_quantile(chance)) -
         shift;
}

/// The log likelihood as a function of the unknowns x, for eta = centre + scale A x + offset.
class [[FMALA_WIDTH_TAG]] Observations {
 public:
  [[gnu::cold]] Observations(Likelihood given, const Stack& stack, bool has_intercept)
      : family_(std::move(given)),
        offset_(filled(family_.y.size())),
        design_(design_of(stack, family_.observed)) {
    for (const Stack::Placed& part : stack.parts) {
      if (part.offset.size() > 0) add_scaled(offset_, 1, part.offset);
    }
    typical_ = typical_predictor(family_, offset_);
    centre_ = has_intercept ? typical_ : 0;
    std::map<std::pair<double, double>, double> kinds;
    for (Index k = 0; k < (rows() + tile_size - 1) / tile_size * tile_size; ++k) {
      const Index i = family_.observed[std::min(k, rows() - 1)];
      y_.push_back(family_.y[i]);
      extra_.push_back(family_.extra[i]);
      known_.push_back(centre_ + offset_[i]);
      const Index like = family_.counts ? k : 0;
      if (k < rows()) kinds[{y_[like], extra_[like]}] += 1;
    }
    kinds_.assign(kinds.begin(), kinds.end());
    if (family_.hyperparameters.empty()) fixed_constant_ = constant(Vector());
  }

  const Likelihood& family() const { return family_; }
  const SparseDesign<>& design() const { return design_; }
  const Vector& offset() const { return offset_; }
  double typical() const { return typical_; }
  double centre() const { return centre_; }
  Index rows() const { return design_.rows(); }

  /// `concave` leaves out of the Hessian the rows whose curvature has the wrong sign.
  [[gnu::cold]] void wire(const SparsePattern& pattern, bool concave) {
    concave_ = concave;
    std::vector<int> slots;
    design_.for_pairs(0, [&](Index a, Index b) {
      // A pair that is 0 may go anywhere, and does best to go on with a run.
      slots.push_back(a < 0 ? (slots.empty() ? 0 : slots.back())
                            : static_cast<int>(pattern.slot(a, b)));
    });
    slots_ = design_.lay_track(slots);
    if (!family_.quadratic) return;
    gram_ = Sparse(pattern).values();
    TileRow ones;
    ones.values.fill(1);
    for (Index first = 0; first < rows(); first += tile_size)
      design_.add_curvature(first, ones, slots_, gram_.data());
    slots_ = Track();
  }

  double cost(Derivatives needs) const {
    return design_.cost(needs >= Derivatives::hessian && !family_.quadratic);
  }

  /// The part of the log likelihood that does not depend on x.
  double constant(const Vector& theta) const {
    if (fixed_constant_ || !family_.constant) return fixed_constant_.value_or(0);
    double total = 0;
    for (const auto& [kind, uses] : kinds_)
      total += uses * family_.constant(kind.first, kind.second, theta);
    return total;
  }

  /// Returns the rest, and sets the derivatives in `out` to its own.
  [[gnu::noinline]] double evaluate(const Vector& theta, const Vector& x, Derivatives needs,
                                    const Sparse& sigma, Evaluation<Sparse>& out) const {
    const bool curved = needs >= Derivatives::hessian && !family_.quadratic;
    const double s = family_.scale;
    if (needs >= Derivatives::gradient) fill(out.gradient, 0);
    if (needs >= Derivatives::laplacian) fill(out.laplacian, 0);
    if (curved) fill(out.hessian.values(), 0);
    Tile tile;
    double total = 0;
    for (Index first = 0; first < rows(); first += tile_size) {
      poll_at(first);
      design_.predict(first, x.data(), tile.eta);
      transform(tile.eta,
                [&](simd::Pack v, Index k) { return s * v + simd::load(&known_[first + k]); });
      total += differentiate(theta, first, curved || (first == 0 && needs >= Derivatives::hessian),
                             tile);
      if (needs >= Derivatives::gradient) design_.pull_back(first, tile.slope, out.gradient.data());
      if (!curved) continue;
      transform(tile.second_derivative, [&](simd::Pack v, Index /*k*/) {
        return v > (concave_ ? 0 : infinity) ? simd::Pack{} : s * s * v;
      });
      design_.add_curvature(first, tile.second_derivative, slots_, out.hessian.values().data());
      if (needs < Derivatives::laplacian) continue;
      design_.variances(first, sigma.values().data(), slots_, tile.eta);
      transform(tile.third, [&](simd::Pack v, Index k) {
        return s * s * s * v * simd::load(&tile.eta.values[k]);
      });
      design_.pull_back(first, tile.third, out.laplacian.data());
    }
    if (needs >= Derivatives::gradient && s != 1) scale(out.gradient, s);
    if (needs >= Derivatives::hessian && !curved)
      combine(s * s * tile.second_derivative.values[0], gram_, 0, gram_, out.hessian.values());
    return total;
  }

  /// As MultilevelModel::likelihood.
  [[gnu::noinline]] double evaluate_rows(const Vector& theta, const Vector& x,
                                         const RowOutputs& out) const {
    const double s = family_.scale;
    Tile tile;
    double total = 0;
    for (Index first = 0; first < rows(); first += tile_size) {
      poll_at(first);
      design_.predict(first, x.data(), tile.eta);
      transform(tile.eta, [&](simd::Pack v, Index k) {
        return s * (v + out.shift) + simd::load(&known_[first + k]);
      });
      total += differentiate(theta, first, out.curvature != nullptr, tile, !out.skip_sum);
      if (s != 1) transform(tile.slope, [&](simd::Pack v, Index /*k*/) { return s * v; });
      const auto finite_or = [&](double otherwise) {
        return [&tile, otherwise](simd::Pack v, Index k) {
          return (simd::load(&tile.value.values[k]) + simd::load(&tile.slope.values[k]) + v) *
                             0.0 ==
                         0.0
                     ? v
                     : simd::splat(otherwise);
        };
      };
      const auto write = [&](const TileRow& row, double* to) {
        if (to != nullptr)
          std::copy_n(row.values.data(), std::min(tile_size, rows() - first), to + first);
      };
      if (out.value != nullptr) {
        transform(tile.value, finite_or(-infinity));
        transform(tile.slope, finite_or(0));
      }
      if (out.curvature != nullptr)
        transform(tile.second_derivative,
                  [&](simd::Pack v, Index k) { return finite_or(0)(-s * s * v, k); });
      write(tile.value, out.value);
      write(tile.slope, out.slope);
      write(tile.second_derivative, out.curvature);
      if (out.gradient != nullptr) design_.pull_back(first, tile.slope, out.gradient);
    }
    return total;
  }

  /// What A x has to fit, if the link is the identity.
  [[gnu::cold]] Vector scaled_response() const {
    Vector response(rows());
    for (Index k = 0; k < rows(); ++k) response[k] = (y_[k] - known_[k]) / family_.scale;
    return response;
  }

  /// Each observed row's whole log likelihood, from every row's eta without its offset.
  void pointwise(const Vector& theta, const double* eta, double* out) const {
    std::vector<double> constants(kinds_.size());
    for (std::size_t k = 0; k < kinds_.size() && family_.constant; ++k)
      constants[k] = family_.constant(kinds_[k].first.first, kinds_[k].first.second, theta);
    Tile tile{};
    for (Index first = 0; first < rows(); first += tile_size) {
      const Index size = std::min(tile_size, rows() - first);
      const Index* const row = &family_.observed[first];
      for (Index k = 0; k < size; ++k) tile.eta.values[k] = eta[row[k]] + offset_[row[k]];
      differentiate(theta, first, false, tile);
      for (Index k = first; k < first + size; ++k) {
        const auto kind =
            std::lower_bound(kinds_.begin(), kinds_.end() - 1, Kind{{y_[k], extra_[k]}, 0});
        out[k] = tile.value.values[k - first] + constants[kind - kinds_.begin()];
      }
    }
  }

 private:
  using Kind = std::pair<std::pair<double, double>, double>;  // y and extra, and how many rows
  struct Tile {
    TileRow eta, value, slope, second_derivative, third;
  };

  template <class Function>
  static void transform(TileRow& row, Function function) {
    for (Index k = 0; k < tile_size; k += simd::lanes)
      simd::store(&row.values[k], function(simd::load(&row.values[k]), k));
  }

  /// Returns the sum of the values. The tile holds zeros past the last row.
  double differentiate(const Vector& theta, Index first, bool curved, Tile& tile,
                       bool with_values = true) const {
    const Index size = std::min(tile_size, rows() - first);
    family_.kernel(
        theta, {tile.eta.values.data(), &y_[first], &extra_[first], (size + 7) / 8 * 8,
                with_values ? tile.value.values.data() : nullptr, tile.slope.values.data(),
                curved ? tile.second_derivative.values.data() : nullptr, tile.third.values.data()});
    for (TileRow* row : {&tile.value, &tile.slope, &tile.second_derivative, &tile.third}) {
      if (size < tile_size) std::fill(row->values.begin() + size, row->values.end(), 0.0);
    }
    double total = 0;
    if (with_values) add_run(&total, true, tile.value.values.data(), size);
    return total;
  }

  Likelihood family_;
  Vector offset_;
  SparseDesign<> design_;
  double typical_ = 0, centre_ = 0;
  std::vector<double> y_, extra_, known_;  // of the observed rows, up to a whole tile
  std::vector<Kind> kinds_;
  std::optional<double> fixed_constant_;
  Track slots_;
  Vector gram_;  // A^T A, in place of those
  bool concave_ = false;
};

}  // namespace fmala::detail
