#pragma once

#include "fmala/linalg/local.hpp"

namespace fmala::detail {

/// Whatever maps standard normals to the posterior's shape: a matrix C, with Sigma = C C^T.
class Metric {
 public:
  virtual ~Metric() = default;

  /// out = C^T g
  virtual void whiten(const Vector& g, Vector& out, Scratch& scratch) const = 0;
  /// x += length C p
  virtual void advance(double length, const Vector& p, Vector& x, Scratch& scratch) const = 0;
};

/// That of a diagonal, banded, sparse or dense precision, which must outlive it.
template <class S>
struct FactorMetric final : Metric {
  explicit FactorMetric(const Preconditioner<S>* own = nullptr) : sigma(own) {}

  void whiten(const Vector& g, Vector& out, Scratch& scratch) const override {
    sigma->whiten(simd::read(g), out, scratch);
  }

  void advance(double length, const Vector& p, Vector& x, Scratch& scratch) const override {
    sigma->colour([length, data = p.data()](auto at) { return length * at(data); },
                  offset_from(x, x), scratch);
  }

  const Preconditioner<S>* sigma;
};

}  // namespace fmala::detail
