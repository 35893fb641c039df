#pragma once

#include "fmala/target/evaluator.hpp"

namespace fmala::detail {

/// Gives a target that defines `evaluate` the four single members too.
template <class Derived, Structure H>
class FusedTarget {
 public:
  using Hessian = H;

  FusedTarget() { require_sound_arithmetic(); }

  double log_density(const Vector& x) const { return at(x, Derivatives::none, H()).log_density; }
  void gradient(const Vector& x, Vector& out) const {
    out = at(x, Derivatives::gradient, H()).gradient;
  }
  void hessian(const Vector& x, H& out) const { out = at(x, Derivatives::hessian, H()).hessian; }
  void laplacian(const Vector& x, const H& sigma, Vector& out) const {
    if (sigma.dimension() != x.size())
      fail({"fmala: sigma has dimension ", sigma.dimension(), " but x has size ", x.size()});
    H full = zero_hessian(self());
    copy_entries(sigma, full);
    mirror(full);
    out = at(x, Derivatives::laplacian, full).laplacian;
  }

 private:
  const Derived& self() const { return static_cast<const Derived&>(*this); }

  Evaluation<H> at(const Vector& x, Derivatives needs, const H& sigma) const {
    if (x.size() != self().dimension())
      fail({"fmala: x has size ", x.size(), " but the target has dimension ", self().dimension()});
    Evaluation<H> out = sized_evaluation(self(), needs);
    self().evaluate(x, needs, sigma, out);
    return out;
  }
};

}  // namespace fmala::detail
