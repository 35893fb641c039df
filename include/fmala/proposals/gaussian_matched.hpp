#pragma once

#include "fmala/core/bisect.hpp"
#include "fmala/core/system/threads.hpp"
#include "fmala/proposals/proposal.hpp"

namespace fmala {

/// P with its covariance rescaled so that it is exactly reversible for N(m, Sigma). On N(0, 1), P
/// proposes N(rho x, v); the factor is (1 - rho^2) / v, and the step is kept where rho >= 0.
/// GaussianMatched<Mala> is the preconditioned Crank-Nicolson Langevin proposal.
template <Proposal P>
struct GaussianMatched {
  static_assert(P::needs >= Derivatives::gradient,
                "fmala::GaussianMatched needs a proposal with a drift: matching a random walk "
                "leaves no variance");

  static_assert(!detail::HasLength<P>,
                "fmala: write Trajectory<GaussianMatched<P>>, not the reverse");

  P base{};
  std::optional<double> step_size{};

  static constexpr Derivatives needs = P::needs;
  static constexpr double scaling_exponent = P::scaling_exponent;
  static constexpr double optimal_acceptance = P::optimal_acceptance;
  std::string name() const { return "matched " + detail::name_of(base); }
  void validate() const { detail::validate(base); }

  template <class S>
  using Gaussian = typename P::template Gaussian<S>;

  void build(const auto& at, double h, auto& q) const { base.build(at, h, q); }

  double variance_factor(double h) const {
    // 1 - rho is of order h, so below this it has too few digits; the factor is 1 + O(h) anyway.
    if (h < 1e-7) return 1;
    const auto [rho, v] = on_standard_normal(h);
    return (1 - rho * rho) / v;
  }

  /// The first step size at which rho reaches 0.
  double max_step_size() const {
    double low = 0;
    double high = 0.25;
    for (; on_standard_normal(high).first >= 0; high *= 1.25) {
      low = high;
      if (low > 100) return low;
    }
    return detail::bisect(low, high, [&](double h) { return on_standard_normal(h).first >= 0; });
  }

 private:
  /// rho and v, from two draws of P itself at x = 1.
  std::pair<double, double> on_standard_normal(double h) const {
    struct Bench {
      static Diagonal curvature(double value) {
        Diagonal m(1);
        m(0, 0) = value;
        return m;
      }
      Vector zero = detail::filled(1, 0), one = detail::filled(1, 1),
             gradient = detail::filled(1, -1), y = zero;
      Diagonal hessian = curvature(-1);
      Preconditioner<Diagonal> sigma{curvature(1)};
      detail::Workspace work{1};
      Gaussian<Diagonal> q{hessian};
    };
    auto& b = detail::per_thread<Bench>(
        [] {});  // the step size changes at every warm-up step, which must not allocate
    const Local<Diagonal> at{b.one, b.gradient, b.hessian, b.zero, b.sigma, b.work};
    base.build(at, h, b.q);
    b.q.draw(at, b.zero, b.y);
    const double rho = b.y[0];
    b.q.draw(at, b.one, b.y);
    return {rho, (b.y[0] - rho) * (b.y[0] - rho)};
  }
};

}  // namespace fmala
