#pragma once

#include "fmala/models/parameters.hpp"
#include "fmala/models/var.hpp"
#include "fmala/target/fused_target.hpp"

namespace fmala {

/// A dense target differentiated from its log density. Make one with `autodiff`.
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

  void report(const Vector& x, Vector& out) const { parameters_.constrain_in_place(out = x); }

  void evaluate(const Vector& x, Derivatives needs, const Dense& sigma,
                Evaluation<Dense>& out) const {
    static_assert(
        !detail::EigenObject<std::invoke_result_t<const Function&, const VarVector&>>,
        "fmala::autodiff: the function returns an Eigen expression, which can dangle; return a "
        "number: a.dot(b) for a.transpose() * b, or declare the result as -> fmala::Var");
    // The thread's tape is borrowed, so that the function may itself evaluate another target.
    thread_local detail::Tape spare;
    detail::Tape tape = std::move(spare);
    tape.reset(x.size());
    VarVector values(x.size());
    for (int i = 0; i < x.size(); ++i)
      values[i] = Var(x[i], needs == Derivatives::none ? nullptr : &tape, i);
    const Var log_jacobian = parameters_.constrain_in_place(values);
    (Var(function_(std::as_const(values))) + log_jacobian).finish(needs, sigma, out);
    spare = std::move(tape);
  }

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
