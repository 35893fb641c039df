#include "support/linear_gaussian.hpp"
#include "support/support.hpp"

namespace support {
namespace {

/// The posterior means of mu, sigma and x[1], by a Kalman filter on a grid of the hyperparameters.
std::array<double, 3> exact_means() {
  std::array<double, 4> sums{};
  for (int i = -120; i <= 120; ++i) {
    for (int j = -150; j <= 80; ++j) {
      const double mu = i / 25.0;
      const double sigma = std::exp(j / 25.0);
      double log_weight = -(mu * mu + square(j / 25.0)) / 2;
      double mean = mu;
      double variance = sigma * sigma;
      double first = mean;
      double with_first = variance;
      for (Index t = 0; t < LinearGaussian::n; ++t) {
        const double total = variance + 0.25;
        const double surprise = LinearGaussian::y(t) - mean;
        log_weight -= (std::log(total) + surprise * surprise / total) / 2;
        first += with_first * surprise / total;
        with_first *= 0.25 / total / 2;
        mean = mu + (mean + variance * surprise / total - mu) / 2;
        variance = variance * 0.25 / total / 4 + sigma * sigma;
      }
      const std::array values{mu, sigma, first, 1.0};
      for (std::size_t k = 0; k < 4; ++k) sums[k] += std::exp(log_weight) * values[k];
    }
  }
  return {sums[0] / sums[3], sums[1] / sums[3], sums[2] / sums[3]};
}

double worst_z(const Fit& fit) {
  const std::array<double, 3> exact = exact_means();
  return largest({z_score(fit, "mu", exact[0]), z_score(fit, "sigma", exact[1]),
                  z_score(fit, "x[1]", exact[2])});
}

TEST_CASE("hyperparameters of a linear Gaussian model match the exact answer", "[run][slow]") {
  const Fit fit = sample(linear_gaussian_model(), Fmala{}, {.draws = 5000});
  expect_near(worst_z(fit), 0, 4);
  expect(all_warnings(fit).empty() && fit.summary()["sigma"].ess_bulk > 2000,
         fit.summary().to_string().c_str());

  const Fit automatic = sample(linear_gaussian_model(), {.draws = 5000});
  expect_near(worst_z(automatic), 0, 4);
  expect(all_warnings(automatic).empty() && automatic.tuning(0).field_steps >= 1);
  expect(sample(linear_gaussian_model(), {.draws = 10, .field_steps = 3}).tuning(0).field_steps ==
         3);

  // A second Jacobian for sigma stands for any error in the move's ratio.
  struct Tilted : LinearGaussian {
    void evaluate(const Vector& x, Derivatives needs, const Hessian& covariance,
                  Evaluation<Hessian>& out) const {
      LinearGaussian::evaluate(x, needs, covariance, out);
      out.log_density += std::log(sigma);
    }
  };
  const auto broken =
      hierarchical(Parameters().real("mu").positive("sigma"), [](const Vector& theta) {
        return Tilted{{theta[0], theta[1]}};
      });
  expect(worst_z(sample(broken, Fmala{}, {.draws = 5000})) > 8);
}

/// A user's own block updates, as in docs/tasks/kernels.md: x given theta, then theta given x.
struct Gibbs {
  MetropolisHastings<Fmala, Banded<1>, Banded<1>> field{LinearGaussian{}, Fmala{.step_size = 1},
                                                        sigma_for(1)};

  static Preconditioner<Banded<1>> sigma_for(double sd) {
    return precision(tridiagonal(LinearGaussian::n, 4 + 1.25 / (sd * sd), -0.5 / (sd * sd)));
  }

  struct State {
    double mu, log_sigma;
    decltype(field)::State x;

    double log_density() const { return x.log_density() + log_sigma; }
    Vector position() const {
      Vector all(2 + LinearGaussian::n);
      all[0] = mu;
      all[1] = log_sigma;
      std::copy_n(x.position().data(), LinearGaussian::n, all.data() + 2);
      return all;
    }
  };

  static Index dimension() { return 2 + LinearGaussian::n; }
  static std::vector<std::string> names() { return linear_gaussian_model().names(); }
  static void report(const Vector& x, Vector& out) { linear_gaussian_model().report(x, out); }

  void condition_on(LinearGaussian target) {
    field.set_preconditioner(sigma_for(target.sigma));
    field.set_target(std::move(target));
  }

  State start(const Vector& x) {
    condition_on({x[0], std::exp(x[1])});
    return {x[0], x[1], field.start(detail::slice(x, 2, LinearGaussian::n))};
  }

  StepInfo step(State& s, Rng& rng) {
    const double mu = s.mu + uniform(rng) - 0.5;
    const double log_sigma = s.log_sigma + uniform(rng) - 0.5;
    const LinearGaussian proposed{mu, std::exp(log_sigma)};
    const double log_density =
        detail::Evaluator<Banded<1>>(proposed).log_density(s.x.position()) + log_sigma;
    if (accept_or_reject(log_density - s.log_density(), rng).accepted) {
      s.mu = mu;
      s.log_sigma = log_sigma;
      condition_on(proposed);
    }
    return field.step(s.x, rng);
  }
};

TEST_CASE("a user's block updates run through sample", "[run][slow]") {
  expect_near(worst_z(sample(Gibbs{}, {.initial = detail::filled(Gibbs::dimension())})), 0, 4);
  expect_error([] { sample(Gibbs{}, Options{}); }, "Options::initial");
}

}  // namespace
}  // namespace support
