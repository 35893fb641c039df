#include "support/support.hpp"

namespace support {
namespace {

template <class P>
void check_matched(P base) {
  Rng rng(3);
  const Diagonal q = detail::as_structure(vector({0.1, 1, 30}));
  MetropolisHastings kernel(models::Gaussian(q, vector({1, -2, 3})), GaussianMatched<P>{base},
                            precision(q));
  for (const double share : {0.01, 0.5, 1.0}) {
    kernel.set_step_size(share * kernel.max_step_size());
    const Vector x = normals(3, rng);
    expect_near(kernel.log_acceptance_ratio(x, kernel.propose(x, normals(3, rng))), 0, 1e-10);
  }
  expect_near(kernel.propose(vector({9, 9, 9}), detail::filled(3))[1], -2, 1e-12);  // rho = 0
  expect_error([&] { kernel.set_step_size(1.01 * kernel.max_step_size()); }, "at most");
}

TEST_CASE("a matched proposal is reversible for the preconditioner's Gaussian", "[proposals]") {
  check_matched(Mala{});
  check_matched(Fmala{});
  check_matched(Gboma::gaussian_exact());
}

TEST_CASE("gbOMA's parameters are checked against Assumption 1", "[proposals]") {
  const models::Gaussian target(2);
  expect_error(
      [&] {
        MetropolisHastings(target, Gboma{.a = {1, 1, 1, 0.1, 0.01}});
      },
      "Assumption 1");
  expect(!theory::satisfies_assumption_1({1, 1, 1, 0.3, 1e-3}) &&
         !theory::satisfies_assumption_1({-1, 1, 1, 1, 1}));
  expect(!theory::satisfies_assumption_1({1, nan, 1, 1, 1}) &&
         theory::satisfies_assumption_1({1, 1, 1, 0.1, 0.1}));
}

TEST_CASE("the Ozaki schemes refuse a large dense matrix at once, and take a large diagonal",
          "[proposals]") {
  const models::Gaussian<Dense> large(513);
  expect_error(
      [&] { MetropolisHastings(large, Boma{}, precision(detail::identity_like(Dense(513)))); },
      "use Fmala");
  expect(MetropolisHastings(models::Gaussian(200'000), Boma{}).dimension() == 200'000);
}

}  // namespace
}  // namespace support
