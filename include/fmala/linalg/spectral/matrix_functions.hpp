#pragma once

#include <optional>

#include "fmala/linalg/spectral/banded_pencil.hpp"
#include "fmala/linalg/spectral/partial_fractions.hpp"
#include "fmala/linalg/spectral/sparse_pencil.hpp"
#include "fmala/linalg/spectral/spectrum_bounds.hpp"

namespace fmala::detail {

/// N functions of Q^-1 H, for a banded or sparse Q and H on one pattern, applied to vectors through
/// partial fractions. Everything is a function of Q, H and the functions alone.
template <class S, std::size_t N>
class [[FMALA_WIDTH_TAG]] MatrixFunctions {
 public:
  /// Function number `function`, times Q^-1 `vector`.
  struct Term {
    std::size_t function;
    const Vector& vector;
  };

  explicit MatrixFunctions(const S& shape) : pencil_(shape) {}

  /// False if the spectrum is too wide for the most poles. See PartialFractions::sample.
  template <class Function>
  bool fit(const S& q, const S& h, const Function& function, double unit, std::size_t used = N) {
    factored_ = -1;
    SpectrumBounds bounds(q, h, unit);
    const auto resolves = [&](Index n) {
      if (!fractions_.sample(function, bounds.low(), bounds.high(), unit, n, used)) return false;
      fractions_.expand();
      return true;
    };
    const auto& sizes = PartialFractions<N>::sizes;
    // A sweep that tightens the bounds costs much less than more poles do.
    while (!bounds.tight()) {
      if (bounds.hopeless()) return false;
      bounds.learn(pencil_.signs(q, h, bounds.trials()));
      if (bounds.found() && resolves(sizes[0])) return true;
    }
    return std::any_of(sizes.begin() + 1, sizes.end(), resolves);
  }

  const PartialFractions<N>& fractions() const { return fractions_; }

  /// Adds to `out` what the poles give to the sum of the terms; the constants' share is left to the
  /// caller. `trace` gets the sum of the last function over the eigenvalues.
  [[gnu::noinline]] void add_poles(const S& q, const S& h, Term first, std::optional<Term> second,
                                   Vector& out, double* trace = nullptr) {
    const auto& poles = fractions_.poles();
    const auto d = static_cast<double>(out.size());
    if (trace != nullptr) *trace = d * fractions_.mean();
    for (Index group = 0; group < count(poles); group += simd::octet_size) {
      const auto weights = [&](const Term& term) {
        return simd::ComplexOctet::make(
            [&](int k) { return poles[group + k].weights[term.function]; });
      };
      const auto shifts = simd::ComplexOctet::make([&](int k) { return poles[group + k].at; });
      const simd::Forcing forcing{weights(first), second ? weights(*second) : simd::ComplexOctet{},
                                  first.vector.data(), second.value_or(first).vector.data()};
      simd::ComplexLogProduct determinant;
      pencil_.solve(q, h, shifts, forcing, out, trace != nullptr ? &determinant : nullptr,
                    std::exchange(factored_, group) == group);
      for (int k = 0; k < simd::octet_size && trace != nullptr; ++k)
        *trace +=
            (poles[group + k].trace_weight * (determinant[k] + d * poles[group + k].trace_offset))
                .real();
    }
  }

 private:
  std::conditional_t<is_banded<S>, BandedPencil<S>, SparsePencil<S>> pencil_;
  PartialFractions<N> fractions_;
  Index factored_ = -1;  // the group of poles that the pencil solved for last
};

}  // namespace fmala::detail
