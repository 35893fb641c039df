#include "support/support.hpp"

namespace support {
namespace {

TEST_CASE("constrained parameters are sampled with their Jacobians, on the natural scale",
          "[models]") {
  const auto parameters =
      Parameters().positive("rate").interval("p", 1, 3).ordered("cut", 2).interval("loss", -inf, 1);
  const auto target = autodiff(parameters, [](const VarVector& v) {
    return -v[0] - (square(v[2]) + square(v[3])) / 2 + v[4];
  });
  const Fit fit = sample(target, Fmala{}, {.chains = 2, .draws = 4000});
  const double gap = 1 / std::sqrt(std::numbers::pi);  // the mean of the larger of two normals
  for (const auto& [name, mean] :
       {std::pair{"rate", 1.0}, {"p", 2.0}, {"cut[1]", -gap}, {"cut[2]", gap}, {"loss", 0.0}})
    expect_near(z_score(fit, name, mean), 0, 4);

  const Vector natural = vector({2, 1.5, -1, 4, -3});
  expect_near(relative_error(parameters.constrain(parameters.unconstrain(natural)), natural), 0,
              1e-15);
  expect_error([&] { parameters.unconstrain(vector({2, 1.5, 4, -1, 0})); }, "cut[2] is -1");
  expect_error([&] { return parameters.real("p"); }, "'p' is used twice");
  expect_error([&] { return parameters.interval("q", 2, 2); }, "interval of 'q'");
}

TEST_CASE("simplexes, zero sums and correlations have the moments of their densities",
          "[models][slow]") {
  const auto parameters =
      Parameters().simplex("p", 3).real("a").cholesky_correlation("L", 3).sum_to_zero("z", 5).real(
          "w", 2);
  const auto fit_with = [&](double extra_eta) {
    const auto target =
        autodiff(parameters, std::function([=](const VarVector& v) -> Var {
                   Matrix root(2, 2);
                   root << 2, 0, 1, 3;
                   return lpdf::dirichlet(v.head(3), vector({1, 2, 5})) - square(v[3]) +
                          lpdf::lkj_corr_cholesky(v.segment(4, 9).reshaped(3, 3), 2 + extra_eta) +
                          lpdf::normal(v.segment(13, 5), 0, 1) +
                          lpdf::multi_normal_cholesky(v.tail(2), 1, root);
                 }));
    // The reported values are p, a, L[2,1], L[3,1], L[2,2], L[3,2], L[3,3], z and w.
    return sample(
        target,
        {.chains = 2,
         .draws = 4000,
         .derived = {{"r21", [](const Vector& v) { return square(v[4]); }},
                     {"r32", [](const Vector& v) { return square(v[4] * v[5] + v[6] * v[7]); }},
                     {"z4", [](const Vector& v) { return square(v[12]); }},
                     {"w12", [](const Vector& v) { return (v[14] - 1) * (v[15] - 1); }}}});
  };
  const Fit fit = fit_with(0);
  // Under LKJ(eta) a correlation's variance is 1 / (2 eta + K - 1).
  for (const auto& [name, mean] : {std::pair{"p[1]", 0.125},
                                   {"p[3]", 0.625},
                                   {"L[3,1]", 0.0},
                                   {"r21", 1.0 / 6},
                                   {"r32", 1.0 / 6},
                                   {"z4", 0.8},
                                   {"w[2]", 1.0},
                                   {"w12", 2.0}})
    expect_near(z_score(fit, name, mean), 0, 4);
  expect(all_warnings(fit).empty() && z_score(fit_with(1), "r32", 1.0 / 6) > 8);
}

TEST_CASE("tied parameters go to free numbers and back, or are refused", "[models]") {
  const auto parameters =
      Parameters().simplex("p", 3).positive("s").cholesky_correlation("L", 2).sum_to_zero("z", 3);
  Vector natural = vector({0.2, 0.3, 0.5, 7, 1, 0.6, 0, 0.8, 1, -3, 2});
  expect(parameters.dimension() == 6 && parameters.size() == 11 &&
         parameters.names()[5] == "L[2,2]");
  expect_near(relative_error(parameters.constrain(parameters.unconstrain(natural)), natural), 0,
              1e-15);
  for (const auto& [place, message] :
       {std::pair{0, "sum to 1"}, {5, "rows of length 1"}, {9, "sum to 0"}}) {
    Vector wrong = natural;
    wrong[place] += 0.1;
    expect_error([&] { parameters.unconstrain(wrong); }, message);
  }
  expect_error([] { return Parameters().simplex("p", 1); }, "at least 2");
}

TEST_CASE("the densities of vectors and matrices are normalised", "[models]") {
  using std::numbers::pi;
  expect_near(lpdf::dirichlet(vector({0.2, 0.3, 0.5}), vector({1, 2, 3})),
              std::log(60 * 0.3 * 0.25), 1e-13);
  expect(lpdf::dirichlet(vector({0.2, 0.3, 0.6}), 2) == -inf &&
         std::isnan(lpdf::dirichlet(vector({0.5, 0.5}), -1)));
  Matrix l(3, 3);
  l << 1, 0, 0, 0.6, 0.8, 0, 0, 0.6, 0.8;
  // The 3 by 3 correlation matrices fill a volume of pi^2 / 2, and the Jacobian is L[2,2].
  expect_near(lpdf::lkj_corr_cholesky(l, 1), std::log(0.8 * 2 / (pi * pi)), 1e-13);
  expect_near(lpdf::multi_normal_cholesky(vector({1, 1.4, -1}), 0, l),
              -(1 + 1 + 4) / 2.0 - std::log(0.64) - 1.5 * std::log(2 * pi), 1e-13);
  expect_error(
      [&] {
        lpdf::multi_normal_cholesky(vector({1, 2}), 0, l);
      },
      "a side of L has 3 entries where 2");
}

}  // namespace
}  // namespace support
