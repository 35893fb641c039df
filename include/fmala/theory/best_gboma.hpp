#pragma once

#include "fmala/theory/scaling.hpp"

namespace fmala::theory {

/// The gbOMA parameters with the least K for g, among those with a1, a3 and a4 in [lowest, highest]
/// that satisfy Assumption 1. The box is needed because K often falls as an a_i tends to 0. K does
/// not depend on a2 and a5; they are 1, or as much larger as keeps the mean contracting and the
/// variance positive.
inline GbomaParameters best_gboma(const Marginal& g, double lowest = 0.1, double highest = 10) {
  if (!(lowest > 0 && lowest <= highest && highest <= 1e6)) {
    detail::fail({"fmala::theory::best_gboma: the bounds are ", lowest, " and ", highest,
                  "; they must satisfy 0 < lowest <= highest <= 1e6"});
  }
  // C5 = e3 + u0 e0 + u1 e1 + u2 e2 with u = (a1^2, a3, a4^2), so K^2 is a convex quadratic in u.
  const auto basis = [](std::size_t k, const Jet& jet) {
    const auto at = [&](std::size_t unit) {
      return detail::c5_polynomial(
          detail::gboma_weights(unit == 0 ? 1 : 0, unit == 1 ? 1 : 0, unit == 2 ? 1 : 0), jet);
    };
    detail::OddPolynomial p = at(k);
    for (std::size_t power = 0; power < p.size() && k < 3; ++power) p[power] -= at(3)[power];
    return p;
  };
  const detail::Quadrature under(g);
  std::array<std::array<double, 4>, 3> gram{};
  for (std::size_t i = 0; i < 3; ++i) {
    for (std::size_t j = 0; j < 4; ++j) {
      gram[i][j] = under.mean([&](const Jet& jet) {
        return detail::normal_mean_of_product(basis(i, jet), basis(j, jet));
      });
    }
  }

  // Coordinate descent from the Gaussian-exact preset, where it stays if g leaves a choice.
  std::array<double, 4> u{13.0 / 9, 1, 1.0 / 9, 1};
  for (int sweep = 0; sweep < 20000; ++sweep) {
    for (std::size_t i = 0; i < 3; ++i) {
      double slope = 0;
      for (std::size_t j = 0; j < 4; ++j) slope += gram[i][j] * u[j];
      const double power = i == 1 ? 1 : 2;
      u[i] = std::clamp(gram[i][i] > 0 ? u[i] - slope / gram[i][i] : u[i], std::pow(lowest, power),
                        std::pow(highest, power));
    }
  }
  GbomaParameters a{std::sqrt(u[0]), 1, u[1], std::sqrt(u[2]), 1};
  while (!satisfies_assumption_1(a)) a[4] *= 2;
  while (a[0] > 0.55 && std::isfinite(stability_bound(Scheme::gboma, a))) a[1] *= 2;
  return a;
}

}  // namespace fmala::theory
