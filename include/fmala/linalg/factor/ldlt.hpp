#pragma once

#include "fmala/linalg/factor/ldlt_banded.hpp"
#include "fmala/linalg/factor/ldlt_chunked.hpp"
#include "fmala/linalg/factor/ldlt_narrow.hpp"
#include "fmala/linalg/factor/ldlt_sparse.hpp"

namespace fmala::detail {

/// Gives an elimination on whole vectors the interface of NarrowLdlt. A sparse L includes its
/// permutation: L D L^T is the matrix, and D is in elimination order.
template <class S, class Elimination>
class BufferedLdlt {
 public:
  explicit BufferedLdlt(const S& shape) : elimination_(shape), inverse_pivots_(shape.dimension()) {}

  bool compute(const Sum<S>& m) {
    if (!elimination_.compute(m, inverse_pivots_)) return false;
    simd::LogProduct determinant;
    simd::for_packs(size(), [&](auto at) {
      const simd::Pack pivot = at(inverse_pivots_.data(), 1);
      determinant.multiply(pivot);
      at.put(inverse_pivots_.data(), 1.0 / pivot);
    });
    log_determinant_ = determinant.value();
    return !std::isnan(log_determinant_);
  }

  double log_determinant() const { return log_determinant_; }
  const Vector& inverse_pivots() const { return inverse_pivots_; }

  template <class Source, class Sink>
  void forward(Source source, Sink sink, Scratch& scratch) const {
    load(source, scratch);
    elimination_.forward(scratch.in, scratch.out);
    simd::copy(size(), simd::read(scratch.out), sink);
  }

  template <class Source, class Sink>
  void backward(Source source, Sink sink, Scratch& scratch) const {
    load(source, scratch);
    elimination_.backward(scratch.in, scratch.out);
    simd::copy(size(), simd::read(scratch.out), sink);
  }

  /// The source that it returns is valid until `scratch` is used again.
  template <class Source>
  auto upper_times(Source source, Scratch& scratch) const {
    load(source, scratch);
    elimination_.upper_times(scratch.in, scratch.out);
    return simd::read(scratch.out);
  }

  void selected_inverse(S& out) const { elimination_.selected_inverse(inverse_pivots_, out); }

 private:
  Index size() const { return inverse_pivots_.size(); }

  template <class Source>
  void load(Source source, Scratch& scratch) const {
    scratch.in.resize(size());
    scratch.out.resize(size());
    simd::copy(size(), source, simd::write(scratch.in));
  }

  Elimination elimination_;
  Vector inverse_pivots_;
  double log_determinant_ = 0;
};

template <class S>
struct LdltOf {
  using type = BufferedLdlt<
      S, std::conditional_t<std::is_same_v<S, Sparse>, SparseElimination<S>, BandElimination<S>>>;
};
template <Narrow S>
struct LdltOf<S> {
  using type = NarrowLdlt<S>;
};
template <int B>
requires(B >= 2 && B <= 16) struct LdltOf<Banded<B>> {
  using type = ChunkedLdlt<B>;
};

/// L D L^T of a positive definite matrix of structure S, with L unit lower triangular.
template <class S>
using Ldlt = typename LdltOf<S>::type;

/// A source for M source, valid until the next call with the same `scratch`.
template <class S, class Source>
auto times(const S& m, Source source, Scratch& scratch) {
  if constexpr (Narrow<S> || std::is_same_v<S, Banded<2>>) {
    return [source, diagonal = m.values().data()](auto at) {
      simd::Pack row = at(diagonal) * source(at);
      if constexpr (S::bandwidth >= 1) {
        const double* const band = diagonal + at.size;
        row += at(band) * source(at + 1) + (at + -1)(band)*source(at + -1);
      }
      if constexpr (S::bandwidth == 2) {
        const double* const band = diagonal + 2 * at.size;
        row += at(band) * source(at + 2) + (at + -2)(band)*source(at + -2);
      }
      return row;
    };
  } else {
    scratch.in.resize(m.dimension());
    simd::copy(m.dimension(), source, simd::write(scratch.in));
    multiply(m, scratch.in, scratch.product);
    return simd::read(scratch.product);
  }
}

}  // namespace fmala::detail
