#pragma once

#include <fmala/latent.hpp>

#include "support/support.hpp"

namespace support {

inline Vector tabulate(Index n, const std::function<double(double)>& entry) {
  Vector values(n);
  for (Index i = 0; i < n; ++i) values[i] = entry(static_cast<double>(i));
  return values;
}

inline Vector wiggle(Index n, double rate = 1) {
  return tabulate(n, [rate](double i) { return std::sin(rate * i * i) + std::cos(i / 5); });
}

inline Vector cycle(Index n, double levels) {
  return tabulate(n, [levels](double i) { return std::fmod(i, levels); });
}

inline Vector some_counts(Index n) {
  return tabulate(
      n, [](double i) { return std::floor(std::exp(1 + std::sin(i * i) + std::cos(i / 5))); });
}

inline Vector reported(const latent::Model& model, const Vector& position) {
  Vector out(std::ssize(model.names()));
  model.report(position, out);
  return out;
}

/// The model's log density of its unknowns, at these unconstrained hyperparameters.
inline double field_density(const latent::Model& model, const Vector& theta, const Vector& x) {
  return model.conditional(theta).field.log_density(x);
}

/// Minus its Hessian there.
inline Matrix field_precision(const latent::Model& model, const Vector& theta, const Vector& x) {
  const detail::Evaluator<Sparse> field = model.conditional(theta).field;
  Evaluation<Sparse> at = detail::sized_evaluation(field, Derivatives::hessian);
  field.evaluate(x, Derivatives::hessian, at);
  Matrix full(x.size(), x.size());
  for (Index k = 0; k < full.size(); ++k)
    full(k) = -std::as_const(at.hessian)(k % x.size(), k / x.size());
  return full;
}

/// That the field's gradient is that of its log density.
inline void expect_true_gradient(const latent::Model& model, const Vector& theta, const Vector& x) {
  const detail::Evaluator<Sparse> field = model.conditional(theta).field;
  Evaluation<Sparse> at = detail::sized_evaluation(field, Derivatives::gradient);
  field.evaluate(x, Derivatives::gradient, at);
  for (Index j = 0; j < x.size(); ++j) {
    const Vector step = detail::unit_vector(x.size(), j);
    const double slope = (field.log_density(detail::plus_scaled(x, 1e-5, step)) -
                          field.log_density(detail::plus_scaled(x, -1e-5, step))) /
                         2e-5;
    expect_near(at.gradient[j], slope, 1e-5 * (1 + std::abs(slope)));
  }
}

}  // namespace support
