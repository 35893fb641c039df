#include "support/support.hpp"

namespace support {
namespace {

using theory::Scheme;

TEST_CASE("K and the optimal l match their independent values", "[theory]") {
  struct Row {
    Scheme scheme;
    theory::Marginal g;
    double k, l;
  };
  for (const Row& row : {Row{Scheme::fmala, theory::gaussian, 7.0 / 144, 1.7325797},
                         Row{Scheme::moma, theory::gaussian, 1.0 / 6, 1.3541619},
                         Row{Scheme::boma, theory::gaussian, 1.0 / 6, 1.3541619},
                         Row{Scheme::fmala, theory::double_well, 9.024596633, 0.60947344},
                         Row{Scheme::moma, theory::double_well, 27.04946817, 0.48933761},
                         Row{Scheme::boma, theory::double_well, 26.93732475, 0.48974437}}) {
    const theory::Limit limit = theory::limit(row.scheme, row.g);
    expect_near(limit.k, row.k, 1e-8);
    expect_near(limit.optimal_l(), row.l, 1e-7);
    expect_near(limit.acceptance(row.l), 0.7043426, 1e-6);
    expect_near(limit.optimal_step_size(100'000), row.l * row.l / 10, 1e-7);
    expect(limit.speed(row.l) > std::max(limit.speed(0.99 * row.l), limit.speed(1.01 * row.l)));
  }
  expect_near(theory::limit(Scheme::rwm, theory::gaussian).optimal_l(), 2.381, 1e-3);
  expect_near(theory::limit(Scheme::rwm, theory::gaussian).optimal_acceptance(), 0.234, 5e-4);
  expect_near(theory::limit(Scheme::mala, theory::gaussian).optimal_l(), 1.650, 1e-3);
  expect_near(theory::limit(Scheme::mala, theory::gaussian).optimal_acceptance(), 0.574, 5e-4);
}

TEST_CASE("the quadrature finds a density wherever it lies", "[theory]") {
  const auto narrow = [](double x) {
    return theory::Jet{-5e5 * (x - 300) * (x - 300), -1e6 * (x - 300), -1e6, 0, 0, 0};
  };
  expect_near(theory::limit(Scheme::rwm, narrow).k, 1000, 1e-5);
  const auto cauchy = [](double x) {
    return theory::Jet{-std::log1p(x * x), -2 * x / (1 + x * x), 0, 0, 0, 0};
  };
  expect_near(theory::limit(Scheme::rwm, cauchy).k, std::sqrt(0.5), 1e-9);
  expect_error([] { theory::limit(Scheme::rwm, [](double) { return theory::Jet{}; }); },
               "does not decay");
}

TEST_CASE("C5 is the leading term of the kernels' own log acceptance ratio", "[theory]") {
  const auto check = [](Scheme scheme, auto proposal, const theory::GbomaParameters& a) {
    const Vector x = vector({0.6});
    const auto scaled = [&](double h) {
      proposal.step_size = h;
      const MetropolisHastings kernel(Product{1, skewed}, proposal);
      return kernel.log_acceptance_ratio(x, kernel.propose(x, vector({1.3}))) / std::pow(h, 2.5);
    };
    const double c5 = theory::c5(scheme, skewed(0.6), 1.3, a);
    expect_near(std::abs(2 * scaled(5e-4) - scaled(2e-3)), std::abs(c5), 0.01 * std::abs(c5));
  };
  const theory::GbomaParameters a{1.25, 0.75, 2, 0.5, 1.5};
  check(Scheme::fmala, Fmala{}, a);
  check(Scheme::moma, Moma{}, a);
  check(Scheme::boma, Boma{}, a);
  check(Scheme::gboma, Gboma{.a = a}, a);
}

TEST_CASE("the stability bounds", "[theory]") {
  expect_near(theory::stability_bound(Scheme::mala), 2, 1e-12);
  expect_near(theory::stability_bound(Scheme::fmala), std::sqrt(21) - 3, 1e-12);
  expect_near(theory::stability_bound(Scheme::moma), 1.3714, 5e-5);
  expect(theory::stability_bound(Scheme::boma) == inf &&
         theory::stability_bound(Scheme::gboma, theory::gaussian_exact_parameters) == inf);
}

TEST_CASE("the preset is exact on Gaussians, and best_gboma cannot be bettered nearby",
          "[theory]") {
  const auto k = [](const theory::Marginal& g, const theory::GbomaParameters& a) {
    return theory::limit(Scheme::gboma, g, a).k;
  };
  expect_near(k(theory::gaussian, theory::gaussian_exact_parameters), 0, 1e-15);
  expect_near(k(theory::double_well, theory::gaussian_exact_parameters), 6.93, 0.005);
  expect_near(k(theory::gaussian, theory::best_gboma(theory::gaussian)), 0, 1e-12);
  const theory::GbomaParameters best = theory::best_gboma(theory::double_well);
  expect(theory::satisfies_assumption_1(best) && k(theory::double_well, best) < 6.9);
  for (const std::size_t i : {0, 2, 3}) {
    for (const double factor : {0.98, 1.02}) {
      theory::GbomaParameters near = best;
      near[i] = std::clamp(near[i] * factor, 0.1, 10.0);
      expect(k(theory::double_well, near) >= k(theory::double_well, best) - 1e-12);
    }
  }
}

}  // namespace
}  // namespace support
