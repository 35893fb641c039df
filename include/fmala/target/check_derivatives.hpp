#pragma once

#include <ostream>

#include "fmala/linalg/preconditioner.hpp"
#include "fmala/random/rng.hpp"
#include "fmala/target/evaluator.hpp"

namespace fmala {

/// The first derivative found to disagree with finite differences of the one before it.
struct DerivativeCheck {
  Derivatives wrong = Derivatives::none;
  Index row = -1;     ///< from 0; -1 if it is not known
  Index column = -1;  ///< for the Hessian
  double given = 0;
  double expected = 0;
  std::string message = "the derivatives agree with finite differences";

  bool ok() const { return wrong == Derivatives::none; }
  explicit operator bool() const { return ok(); }
  friend std::ostream& operator<<(std::ostream& out, const DerivativeCheck& check) {
    return out << check.message;
  }
};

namespace detail {

/// Compares derivatives with central differences along a direction v:
///   g . v with the change in log density,  H v with that in g,  t . v with that in trace(Sigma H).
/// One step size that agrees is enough, so truncation and rounding error raise no false alarm.
template <class H>
class DerivativeChecker {
 public:
  [[gnu::cold]] DerivativeChecker(const Evaluator<H>& target, Derivatives level, Vector x, H sigma)
      : target_(target),
        level_(level),
        x_(std::move(x)),
        sigma_(std::move(sigma)),
        here_(sized_evaluation(target, level)),
        ahead_(sized_evaluation(target, std::min(level, Derivatives::hessian))),
        behind_(ahead_) {
    target_.evaluate(x_, level_, sigma_, here_);
  }

  std::string non_finite() const { return find_non_finite(x_, level_, here_); }

  /// Errors in t . v that are this small beside the other terms of a step do not slow a chain. Nor
  /// do those in H v that are small beside the preconditioner, where an unknown's own curvature is
  /// 0.
  void tolerate_what_is_harmless(double in_laplacian) {
    slack_ = 1e4 * in_laplacian;
    least_curvature_ = 1;
  }

  /// `row` is set for the Hessian only, and `given` and `expected` are per unit of v.
  [[gnu::cold]] DerivativeCheck along(const Vector& v, Derivatives which) {
    DerivativeCheck closest;
    double least = infinity;
    for (const double step : {1e-3, 1e-5, 1e-7}) {
      const auto lower = static_cast<Derivatives>(static_cast<int>(which) - 1);
      target_.evaluate(plus_scaled(x_, step, v), lower, ahead_);
      target_.evaluate(plus_scaled(x_, -step, v), lower, behind_);
      if (!std::isfinite(ahead_.log_density + behind_.log_density)) continue;
      DerivativeCheck found{.wrong = which};
      const double excess = which == Derivatives::hessian ? compare_hessian(v, step, found)
                                                          : compare_scalar(v, step, found);
      if (excess <= 1) return {};
      // The smallest step is for a badly scaled v; its allowance for rounding could hide an error.
      if (step == 1e-5 && excess > 0.5 * least && excess < 2 * least) return closest;
      if (excess < least) {
        least = excess;
        closest = found;
      }
    }
    return closest;
  }

 private:
  /// The disagreement as a multiple of what is tolerated.
  static double excess(double given, double ahead, double behind, double step, double scale) {
    const double rounding = 1e-13 * (std::abs(ahead) + std::abs(behind)) / step;
    return std::abs(given - (ahead - behind) / (2 * step)) / (1e-4 * scale + 1e-7 + rounding);
  }

  double compare_scalar(const Vector& v, double step, DerivativeCheck& found) const {
    const bool first = found.wrong == Derivatives::gradient;
    Vector terms = first ? here_.gradient : here_.laplacian;
    for (Index i = 0; i < v.size(); ++i) terms[i] *= v[i];
    const double ahead = first ? ahead_.log_density : trace_of_product(sigma_, ahead_.hessian);
    const double behind = first ? behind_.log_density : trace_of_product(sigma_, behind_.hessian);
    found.given = sum(all(terms));
    found.expected = (ahead - behind) / (2 * step);
    return excess(found.given, ahead, behind, step,
                  std::sqrt(dot(terms, terms)) + (first ? 0 : slack_));
  }

  double compare_hessian(const Vector& v, double step, DerivativeCheck& found) const {
    Vector product;
    multiply(here_.hessian, v, product);
    double worst = 0;
    for (Index i = 0; i < v.size(); ++i) {
      // In units of the standard deviation of x[i], beside the size of its own curvature.
      const double unit = std::sqrt(sigma_(i, i));
      const double scale = (std::abs(product[i]) + std::abs(here_.hessian(i, i) * v[i])) * unit;
      const double off =
          excess(product[i] * unit, ahead_.gradient[i] * unit, behind_.gradient[i] * unit, step,
                 std::max(scale, least_curvature_));
      if (off > worst) {
        worst = off;
        found.row = i;
        found.given = product[i];
        found.expected = (ahead_.gradient[i] - behind_.gradient[i]) / (2 * step);
      }
    }
    return worst;
  }

  const Evaluator<H>& target_;
  Derivatives level_;
  Vector x_;
  const H sigma_;
  Evaluation<H> here_, ahead_, behind_;
  double slack_ = 0, least_curvature_ = 0;
};

inline std::string_view name_of(Derivatives which) {
  return which == Derivatives::gradient  ? "gradient"
         : which == Derivatives::hessian ? "Hessian"
                                         : "Laplacian term";
}

inline constexpr auto checked_levels =
    std::array{Derivatives::gradient, Derivatives::hessian, Derivatives::laplacian};

/// The check that `sample` runs: one random direction, a few evaluations. Empty if it passes.
template <class H>
[[gnu::cold]] std::string directional_warning(const Evaluator<H>& target, Derivatives level,
                                              const Vector& x, const Preconditioner<H>& sigma) {
  if (level == Derivatives::none) return {};
  H covariance;
  sigma.selected_covariance(covariance);
  Vector noise(x.size());
  Rng().fill_normal(noise);
  const Vector v = sigma.root_covariance_times(noise);
  DerivativeChecker<H> checker(target, level, x, std::move(covariance));
  checker.tolerate_what_is_harmless(1e-3 * std::sqrt(dot(noise, noise)));
  for (const Derivatives which : checked_levels) {
    if (which > level || checker.along(v, which).ok()) continue;
    return join({"The target's ", name_of(which),
                 " disagrees with finite differences. If the log density is right the draws are "
                 "valid, but the chain is slowed."});
  }
  return {};
}

/// A Sigma whose entries all differ, so that a Laplacian term that misreads it is caught.
template <class H>
H uneven_sigma(H sigma) {
  Rng rng;
  sigma.for_each_entry([&](Index i, Index j, Index at) {
    sigma.values()[at] = (0.5 + uniform(rng)) *
                         (i == j         ? 1
                          : is_banded<H> ? 0.1
                                         : 0.3 / static_cast<double>(sigma.dimension()) + 0.01);
  });
  mirror(sigma);
  return sigma;
}

template <class H>
DerivativeCheck check_entries(const Evaluator<H>& target, const Vector& x) {
  require_point(x, target.dimension(), "fmala::check_derivatives", "pass another point");
  const bool curved = target.available() >= Derivatives::hessian;
  DerivativeChecker<H> checker(target, target.available(), x,
                               curved ? uneven_sigma(zero_hessian(target)) : H());
  if (const std::string fault = checker.non_finite(); !fault.empty())
    fail({"fmala::check_derivatives: ", fault});
  Vector v = filled(x.size());
  for (const Derivatives which : checked_levels) {
    for (Index j = 0; j < x.size() && which <= target.available(); ++j) {
      v[j] = 1;
      DerivativeCheck found = checker.along(v, which);
      v[j] = 0;
      if (found.ok()) continue;
      const bool matrix = which == Derivatives::hessian;
      found.column = matrix ? std::min(found.row, j) : -1;
      found.row = std::max(found.row, j);
      const std::string entry =
          matrix ? join({"(", found.row, ", ", found.column, ")"}) : join({j});
      found.message =
          join({"the ", name_of(which), " is wrong at entry ", entry, ": the target gives ",
                found.given, " and finite differences give ", found.expected});
      return found;
    }
  }
  return {};
}

}  // namespace detail

/// Checks every entry of every derivative that the target has, at x. It takes O(d) evaluations, so
/// use it on a small instance of a large model.
template <class T>
DerivativeCheck check_derivatives(const T& target, const Vector& x) {
  if constexpr (detail::require_target<T, Derivatives::gradient>()) {
    return detail::check_entries(detail::Evaluator<HessianOf<T>>(target), x);
  }
  return {};
}

}  // namespace fmala
