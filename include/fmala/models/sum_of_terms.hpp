#pragma once

#include <tuple>

#include "fmala/models/matrix_terms.hpp"
#include "fmala/target/fused_target.hpp"

namespace fmala {

/// A log density that is a sum of local terms, with all its derivatives in time proportional to
/// their number. Make one with `sum_of_terms`.
template <Structure H, class... Terms>
class SumOfTerms : public detail::FusedTarget<SumOfTerms<H, Terms...>, H> {
 public:
  SumOfTerms(Index dimension, const std::optional<SparsePattern>& pattern, Terms... terms)
      : dimension_(dimension), terms_(std::move(terms)...) {
    if (dimension < 1)
      detail::fail(
          {"fmala::sum_of_terms: the dimension is ", dimension, "; it must be at least 1"});
    std::vector<detail::Coupling> couplings(sizeof...(Terms));
    for_terms([&](const auto& one, int k) {
      one.check(dimension, detail::TermNumber{k + 1});
      couplings[k] = one.template coupling<H>(dimension);
    });
    circuit_ = detail::Circuit<H>::of(dimension, pattern, std::move(couplings));
  }

  SumOfTerms(const Unknowns& unknowns, Terms... terms)
      : SumOfTerms(unknowns.dimension(), std::nullopt, std::move(terms)...) {
    unknowns_ = unknowns;
  }

  Index dimension() const { return dimension_; }
  const SparsePattern& pattern() const { return circuit_->pattern.value(); }

  /// Both are empty unless the sum was given its Unknowns.
  const Unknowns& unknowns() const { return unknowns_; }
  std::vector<std::string> names() const { return unknowns_.names(); }

  double evaluation_cost(Derivatives needs) const {
    const bool third = needs >= Derivatives::hessian;
    return std::apply([&](const auto&... one) { return (0.0 + ... + one.cost(dimension_, third)); },
                      terms_);
  }

  void evaluate(const Vector& x, Derivatives needs, const H& sigma, Evaluation<H>& out) const {
    // A band is built in stretches that stay in the cache while every term adds to them.
    const Index length = detail::is_banded<H> ? 512 : dimension_;
    out.log_density = 0;
    for (Index first = 0; first < dimension_; first += length) {
      const detail::Stretch stretch{first, std::min(first + length, dimension_)};
      clear(stretch, needs, out);
      for_terms([&](const auto& one, int k) {
        out.log_density += one.add(stretch, circuit_->wirings[k], x, needs, sigma, out);
      });
    }
  }

  /// Evaluates at x only the terms that differ from those of `before`, whose values are `known`
  /// unless that is empty.
  double update_terms(const SumOfTerms& before, const Vector& x, detail::TermValues& known) const {
    const bool all = known.values.empty() || circuit_ != before.circuit_;
    known.values.resize(sizeof...(Terms));
    static const H no_sigma;
    Evaluation<H> unused;
    detail::unrolled<sizeof...(Terms)>([&](auto k) {
      const auto& one = std::get<k>(terms_);
      if (!all && one.same_as(std::get<k>(before.terms_))) return;
      known.values[k] =
          one.add({0, dimension_}, circuit_->wirings[k], x, Derivatives::none, no_sigma, unused);
      known.work += one.cost(dimension_, false);
    });
    return detail::sum(known.values);
  }

 private:
  template <class Visit>
  void for_terms(Visit visit) const {
    std::apply(
        [&](const auto&... one) {
          [[maybe_unused]] int k = 0;
          (visit(one, k++), ...);
        },
        terms_);
  }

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
  std::tuple<Terms...> terms_;
  std::shared_ptr<const detail::Circuit<H>> circuit_;
  Unknowns unknowns_;
};

/// The terms come from `sites`, `site`, `windows`, `edges`, `rows`, `constant`, `term::each` and
/// `term::gaussian`. If H is Sparse, its pattern is found from them.
template <Structure H, class... Terms>
SumOfTerms<H, Terms...> sum_of_terms(Index dimension, Terms... terms) {
  return {dimension, std::nullopt, std::move(terms)...};
}

template <Structure H = Sparse, class... Terms>
SumOfTerms<H, Terms...> sum_of_terms(const Unknowns& unknowns, Terms... terms) {
  return {unknowns, std::move(terms)...};
}

/// The pattern must hold every pair of coordinates that share a term.
template <std::same_as<Sparse> H, class... Terms>
SumOfTerms<Sparse, Terms...> sum_of_terms(const SparsePattern& pattern, Terms... terms) {
  return {pattern.dimension(), pattern, std::move(terms)...};
}

}  // namespace fmala
