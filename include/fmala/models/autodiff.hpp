#pragma once

#include "fmala/models/parameters.hpp"
#include "fmala/models/var.hpp"
#include "fmala/target/fused_target.hpp"

namespace fmala {

/// A target differentiated from its log density. Make one with `autodiff`. Its own Hessian is
/// dense; `sample` finds and uses any sparsity.
template <class Function>
class Autodiff : public detail::FusedTarget<Autodiff<Function>, Dense> {
 public:
  Autodiff(Parameters parameters, Function function)
      : parameters_(std::move(parameters)), function_(std::move(function)) {
    if (dimension() < 1)
      detail::fail({"fmala::autodiff: the dimension is ", dimension(), "; it must be at least 1"});
  }

  Index dimension() const { return parameters_.dimension(); }
  const Parameters& parameters() const { return parameters_; }
  std::vector<std::string> names() const { return parameters_.names(); }

  void report(const Vector& x, Vector& out) const { parameters_.report(x, out); }

  void evaluate(const Vector& x, Derivatives needs, const Dense& sigma,
                Evaluation<Dense>& out) const {
    detail::with_tape([&](detail::Tape& tape) {
      trace(x, needs == Derivatives::none ? nullptr : &tape).finish(needs, sigma, out);
    });
  }

  /// For the library's use: the log density, with its operations on `tape` unless that is null.
  Var trace(const Vector& x, detail::Tape* tape) const {
    static_assert(
        !detail::EigenObject<std::invoke_result_t<const Function&, const VarVector&>>,
        "fmala::autodiff: the function returns an Eigen expression, which can dangle; return a "
        "number: a.dot(b) for a.transpose() * b, or declare the result as -> fmala::Var");
    if (tape != nullptr) tape->reset(x.size());
    const bool recording = tape != nullptr && tape->recording != nullptr;
    VarVector values(x.size());
    for (Index i = 0; i < x.size(); ++i) values[i] = Var(recording ? 0 : x[i], tape, i);
    const Var log_jacobian = parameters_.constrain_in_place(values);
    return Var(function_(std::as_const(values))) + log_jacobian;
  }

  using Traced = Autodiff;

 private:
  Parameters parameters_;
  Function function_;
};

/// `log_density` takes an Eigen column vector of the parameters on their natural scale. The
/// Jacobians of their transforms are added to it.
template <class Function>
Autodiff<Function> autodiff(Parameters parameters, Function log_density) {
  return {std::move(parameters), std::move(log_density)};
}

/// For unconstrained x[1], ..., x[dimension].
template <class Function>
Autodiff<Function> autodiff(Index dimension, Function log_density) {
  return {Parameters().real("x", dimension), std::move(log_density)};
}

}  // namespace fmala
