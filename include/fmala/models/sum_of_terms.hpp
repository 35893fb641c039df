#pragma once

#include <tuple>

#include "fmala/models/terms.hpp"
#include "fmala/target/fused_target.hpp"

namespace fmala {

/// A log density that is a sum of local terms, with all its derivatives in time proportional to
/// their number. Make one with `sum_of_terms`.
template <Structure H, class... Terms>
class SumOfTerms : public detail::FusedTarget<SumOfTerms<H, Terms...>, H> {
 public:
  SumOfTerms(Index dimension, std::optional<SparsePattern> pattern, Terms... terms)
      : dimension_(dimension), pattern_(std::move(pattern)), terms_(std::move(terms)...) {
    if (dimension < 1)
      detail::fail(
          {"fmala::sum_of_terms: the dimension is ", dimension, "; it must be at least 1"});
    std::apply([&](const auto&... term) { (term.check(dimension), ...); }, terms_);
  }

  Index dimension() const { return dimension_; }
  const SparsePattern& pattern() const { return pattern_.value(); }

  double evaluation_cost(Derivatives needs) const {
    const bool third = needs >= Derivatives::hessian;
    return std::apply(
        [&](const auto&... term) { return (0.0 + ... + term.cost(dimension_, third)); }, terms_);
  }

  void evaluate(const Vector& x, Derivatives needs, const H& sigma, Evaluation<H>& out) const {
    // A band is built in stretches that stay in the cache while every term adds to them.
    const Index length = detail::is_banded<H> ? 512 : dimension_;
    out.log_density = 0;
    for (Index first = 0; first < dimension_; first += length) {
      const detail::Stretch stretch{first, std::min(first + length, dimension_)};
      clear(stretch, needs, out);
      std::apply(
          [&](const auto&... term) {
            ((out.log_density += term.add(stretch, x, needs, sigma, out)), ...);
          },
          terms_);
    }
  }

 private:
  /// Zeroes what the terms of this stretch reach and those of earlier ones did not.
  void clear(detail::Stretch stretch, Derivatives needs, Evaluation<H>& out) const {
    if constexpr (detail::is_banded<H>) {
      stretch = {stretch.first == 0 ? 0 : std::min(stretch.first + H::bandwidth, dimension_),
                 std::min(stretch.end + H::bandwidth, dimension_)};
    }
    const auto zero = [&](double* values) {
      std::fill(values + stretch.first, values + stretch.end, 0.0);
    };
    if (needs >= Derivatives::gradient) zero(out.gradient.data());
    if (needs >= Derivatives::laplacian) zero(out.laplacian.data());
    if (needs < Derivatives::hessian) return;
    if constexpr (detail::is_banded<H>) {
      for (int k = 0; k <= H::bandwidth; ++k) zero(out.hessian.values().data() + k * dimension_);
    } else {
      detail::fill(out.hessian.values(), 0);
    }
  }

  Index dimension_;
  std::optional<SparsePattern> pattern_;
  std::tuple<Terms...> terms_;
};

/// H is Diagonal, Banded<B> or Dense; the terms come from `sites`, `site`, `windows`, `edges`,
/// `rows` and `constant`.
template <Structure H, class... Terms>
SumOfTerms<H, Terms...> sum_of_terms(Index dimension, Terms... terms) {
  static_assert(!std::is_same_v<H, Sparse>,
                "fmala::sum_of_terms<Sparse> takes a SparsePattern in place of the dimension");
  return {dimension, std::nullopt, std::move(terms)...};
}

/// The pattern must hold every pair of coordinates that share a term.
template <std::same_as<Sparse> H, class... Terms>
SumOfTerms<Sparse, Terms...> sum_of_terms(const SparsePattern& pattern, Terms... terms) {
  return {pattern.dimension(), pattern, std::move(terms)...};
}

}  // namespace fmala
