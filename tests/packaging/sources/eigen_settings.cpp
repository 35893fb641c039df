// Exits with 0 if all that passes through Eigen's matrices is right under the macros given.
#include <fmala/fmala.hpp>
#include <iostream>

int main() {
  using fmala::Index;
  int wrong = 0;
  const auto check = [&](const char* what, double value, double expected, double tolerance) {
    if (std::abs(value - expected) <= tolerance) return;
    std::cout << what << " is " << value << ", not " << expected << '\n';
    ++wrong;
  };

  fmala::Rng rng(1);
  Eigen::VectorXd noise(4000);
  rng.fill_normal(noise);
  Eigen::MatrixXd chains(1000, 4);
  for (Index k = 0; k < 4000; ++k) chains(k % 1000, k / 1000) = noise[k] + (k < 1000 ? 5 : 0);
  check("R-hat", fmala::statistics(chains).rhat, 1.53, 0.02);

  // The posterior has mean (2, 3) and covariance [[2, -1], [-1, 2]] / 3.
  Eigen::MatrixXd design(3, 2);
  design << 1, 0, 0, 1, 1, 1;
  const auto target = fmala::sum_of_terms<fmala::Dense>(
      2, fmala::rows(
             design, [](auto eta, auto y) { return -square(y - eta) / 2; }, std::vector{2, 3, 5}));
  fmala::Dense hessian;
  target.hessian(Eigen::VectorXd::Zero(2), hessian);
  check("the Hessian", hessian(1, 0), -1, 0);

  const fmala::Fit fit = fmala::sample(target, fmala::Mala{}, {.warmup = 200, .draws = 500});
  const fmala::Statistics second = fit.summary()["x[2]"];
  const Eigen::MatrixXd draws = fit.draws(1);
  check("a mean", second.mean, 3, 4 * second.mcse_mean);
  check("a draw", draws(7, 1), fit.variable("x[2]")(7, 1), 0);
  return wrong;
}
