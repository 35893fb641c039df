#include "support/support.hpp"

namespace support {
namespace {

theory::Jet quartic(double x) {
  return {-x * x * x * x / 4, -x * x * x, -3 * x * x, -6 * x, -6, 0};
}

TEST_CASE("a step settles at its limit only if that is accepted often enough", "[adapt]") {
  // Each try is accepted with probability 1 - slope h, so the target of 0.75 is met at 0.25 /
  // slope.
  const auto settled = [](double slope) {
    detail::StepSizeAdapter adapter(1, 0.75, 2);
    Rng rng(1);
    for (int k = 0; k < 4000; ++k)
      adapter.update(uniform(rng) < 1 - slope * adapter.step_size() ? 1 : 0);
    return adapter.averaged_step_size();
  };
  expect_near(settled(0.1), 2, 1e-12);
  expect_near(settled(0.2), 1.25, 4 * std::sqrt(0.75 * 0.25 / 4000) / 0.2);
}

TEST_CASE("repeats of a field that looks slow take at most half of a sweep", "[adapt]") {
  // Each trajectory barely moves, and no other move is seen to help.
  detail::JumpCurves curves(1);
  Rng rng(1);
  for (int k = 0; k < 200; ++k) {
    if (k == 100) curves.restart(1);
    const double start = uniform(rng);
    curves.accept(detail::filled(1, start));
    curves.begin(detail::filled(1, start), nullptr, 1);
    curves.visit(1, detail::filled(1, start + 0.01));
    curves.end(1, 0);
  }
  const auto repeats = [&](double cost_of_rest) {
    return detail::LengthSearch{curves, {0, 10}, {cost_of_rest, 4, 1, 16}, 1, 1, 1, false, 1}
        .best()
        .repeats;
  };
  expect(repeats(5) == 1 && repeats(35) == 3 && repeats(1000) > 10);
}

TEST_CASE("sample gets through the transient that plain fMALA cannot", "[adapt][slow]") {
  const models::Gaussian target(1000);
  const Vector origin = detail::filled(1000);
  const MetropolisHastings plain(target, Fmala{.step_size = 1.79 * 1.79 * std::pow(1000, -0.2)});
  auto state = plain.start(origin);
  Rng rng(1);
  for (int k = 0; k < 200; ++k) plain.step(state, rng);
  expect(state.log_density() == 0);

  for (const bool search : {true, false}) {
    const Fit fit = sample(target, Fmala{},
                           {.chains = 2,
                            .draws = 1000,
                            .initial = origin,
                            .find_start = search,
                            .keep = {0},
                            .derived = {mean_power(2)}});
    expect_near(z_score(fit, "m2", 1), 0, 4);
  }
}

TEST_CASE("sample does not stick in light tails or at a flat mode", "[adapt][slow]") {
  for (const Index d : {1, 10, 1000}) {
    for (const bool search : {true, false}) {
      INFO("dimension " << d << ", search " << search);
      const Fit fit = sample(Product{d, quartic}, Fmala{},
                             {.draws = 3000,
                              .initial = detail::filled(d, 30),
                              .find_start = search,
                              .keep = {0},
                              .derived = {mean_power(4)}});
      expect_near(z_score(fit, "m4", 1), 0, 4);
      expect_near(fit.summary()["x[1]"].rhat, 1, 0.03);
    }
  }
}

TEST_CASE("the step adapts to each proposal's optimal acceptance", "[adapt][slow]") {
  const auto check = [](auto proposal, std::optional<double> wanted = {}) {
    const Fit fit = sample(models::Gaussian(100), proposal,
                           {.chains = 16, .draws = 2000, .target_acceptance = wanted, .keep = {0}});
    Matrix rates(16, 1);
    for (Index k = 0; k < 16; ++k) rates(k) = fit.chain(k).acceptance_rate();
    expect_near(statistics(rates).mean, wanted.value_or(proposal.optimal_acceptance),
                4 * statistics(rates).sd / 4);
    expect(statistics(rates).sd < 0.05);
  };
  check(Rwm{});
  check(Mala{});
  check(Fmala{});
  check(Boma{});
  check(Fmala{}, 0.9);
}

/// Independent normals with sd from 1e-3 to 1e3, and means 100 sd from the origin.
struct DensityOnly {
  static double sd(Index i) { return std::pow(10, static_cast<double>(i) - 3); }
  double offset = 100;

  static Index dimension() { return 7; }
  double log_density(const Vector& x) const {
    double total = 0;
    for (Index i = 0; i < 7; ++i) total -= square(x[i] / sd(i) - offset) / 2;
    return total;
  }
};

struct WithGradient : DensityOnly {
  void gradient(const Vector& x, Vector& out) const {
    for (Index i = 0; i < 7; ++i) out[i] = (offset - x[i] / sd(i)) / sd(i);
  }
};

TEST_CASE("scales are learned from gradients", "[adapt]") {
  const Fit learned = sample(WithGradient{}, Mala{}, {.chains = 2, .draws = 3000});
  for (const Statistics& s : learned.summary().rows)
    expect(s.ess_bulk > 600 && std::abs(s.mean / s.sd - 100) < 10);
  const Fit off =
      sample(WithGradient{}, Mala{}, {.chains = 2, .draws = 3000, .adapt_preconditioner = false});
  expect_text(all_warnings(off), "R-hat is above 1.01");
  expect_text(all_warnings(off), "effective sample size");
}

TEST_CASE("scales are learned from draws alone", "[adapt][slow]") {
  const Fit walked =
      sample(DensityOnly{0}, Rwm{}, {.chains = 2, .warmup = 20'000, .draws = 10'000});
  for (const Statistics& s : walked.summary().rows) expect(s.ess_bulk > 200, s.name.c_str());
}

TEST_CASE("the Hessian's own structure is learned, and each part can be fixed", "[adapt]") {
  const Banded<1> q = tridiagonal(200, 2.0001, -1);
  const models::Gaussian target(q);
  const Options options{.chains = 2, .draws = 1000, .keep = {100}};
  expect(sample(target, Fmala{}, options).summary().rows[0].ess_bulk > 250);
  const Fit fixed = sample(target, Fmala{.step_size = 0.8}, options, precision(q));
  expect(fixed.chain(1).step_size == 0.8 && fixed.summary().rows[0].ess_bulk > 200);
  expect(sample(target, Fmala{}, options, precision(tridiagonal(200, 2, 0)))
             .summary()
             .rows[0]
             .ess_bulk < 50);
}

TEST_CASE("a start is found where most random points explode, and a kink has its scale learned",
          "[adapt][slow]") {
  Rng rng(1);
  const auto moving_average = autodiff(2, [y = normals(200, rng)](const VarVector& v) {
    Var error = 0;
    Var squares = 0;
    for (Index t = 0; t < y.size(); ++t) squares += square(error = y[t] - v[0] * error);
    return -200 * v[1] - squares * exp(-2 * v[1]) / 2;
  });
  expect(all_warnings(sample(moving_average, Fmala{}, {.chains = 8, .draws = 1500})).empty());
  const auto kinks =
      autodiff(2, [](const VarVector& v) { return -abs(v[0] / 100) - abs(v[1] * 100); });
  expect(all_warnings(sample(kinks, Fmala{})).empty());
}

TEST_CASE("no chain starts in the neck of a funnel", "[adapt]") {
  const auto funnel = autodiff(4, [](const VarVector& v) {
    return v[3] - exp(v[3]) - 3 * v[3] -
           (square(v[0] - 1) + square(v[1] - v[0]) + square(v[2] - v[0])) * exp(-2 * v[3]) / 2;
  });
  const Fit fit = sample(funnel, Fmala{}, {.chains = 8, .warmup = 0, .draws = 1});
  for (Index k = 0; k < 8; ++k) expect(fit.draws(k)(0, 3) > -12);
}

TEST_CASE("chains start dispersed, so R-hat sees two modes", "[adapt]") {
  const Product far_wells{1, [](double x) {
                            theory::Jet jet = theory::double_well(x);
                            for (double& value : jet) value *= 200;
                            return jet;
                          }};
  expect(sample(far_wells, Fmala{}, {.chains = 12, .draws = 200}).summary().rows[0].rhat > 1.3);
}

TEST_CASE("a density with a boundary, and its mode there, is found and sampled", "[adapt][slow]") {
  const Product exponential{
      3, [](double x) { return theory::Jet{x > 0 ? -x : -inf, -1, 0, 0, 0, 0}; }};
  const Fit fit = sample(exponential, Fmala{}, {.derived = {mean_power(1)}});
  expect_near(z_score(fit, "m1", 1), 0, 4);
  expect(fit.chain(0).count(Rejection::non_finite_density) > 0);
  expect_text(all_warnings(fit), "the log density is not finite");
}

TEST_CASE("a first precision that is flat along a diagonal gives way to noisy evidence",
          "[adapt]") {
  // At the angle a on this ring, minus the Hessian is 25 u u^T, with u = (cos a, sin a).
  const auto ring = autodiff(2, std::function<Var(const VarVector&)>([](const VarVector& x) {
                               return -12.5 * square(sqrt(square(x[0]) + square(x[1])) - 5);
                             }));
  const detail::Evaluator<Dense> target(ring);
  Dense first(2);
  first.values() = vector({12.5, 12.49, 12.49, 12.5});
  detail::PreconditionerLearner<Dense> learner(target, first);
  for (Index step = 0; step < 40; ++step) {
    const double angle = std::numbers::pi / 4 + (step < 20 ? 0.5 : -0.5);
    learner.observe(target, vector({5 * std::cos(angle), 5 * std::sin(angle)}), {0, 40}, step, 1);
  }
  const Dense learned = learner.conclude(first).precision();
  const double seen = 25 * std::pow(std::sin(0.5), 2);  // along (1, -1)
  expect_near(learned(0, 0) - learned(1, 0), seen / 2, 0.02);
}

TEST_CASE("the hyperparameters' first spread is not wide where only the curvature is flat",
          "[adapt]") {
  // The sum of the two has the density exp(-s^8), and so an sd of 0.56.
  const auto log_density = [](const Vector& theta) {
    return -5000 * square(theta[0] - theta[1]) - std::pow(theta[0] + theta[1], 8);
  };
  Rng rng(1);
  const Vector sds =
      detail::HyperparameterStart<>(log_density, detail::filled(2), rng).bulk().sds();
  expect_near(std::log(2 * sds[0]), std::log(0.56), 1);
}

TEST_CASE("a copula follows a narrow ridge that is skewed along its length", "[adapt]") {
  // exp(-x[0]) has a gamma distribution of shape 3, and x[1] is within 0.02 of twice x[0].
  const auto log_density = [](const Vector& x) {
    return -3 * x[0] - std::exp(-x[0]) - square((x[1] - 2 * x[0]) / 0.02) / 2;
  };
  Rng rng(1);
  const detail::HyperparameterBulk bulk =
      detail::HyperparameterStart<>(log_density, Vector{{-1, -2}}, rng).bulk();
  const detail::Copula& q = bulk.copula;
  expect_near(q.on_ridge(std::array{1.0, 0.0}.data(), 1), 2, 0.01);
  expect_near(bulk.mean[0], -0.923, 0.1);  // minus the digamma function of 3
  expect_near(bulk.sds()[1], 2 * 0.628, 0.2);
  Vector y{{0.3, -1.2}}, x(2), back(2), work(2);
  const double at_y = q.from_scores(y.data(), x.data(), work.data());
  expect_near(q.to_scores(x.data(), back.data(), work.data()), at_y, 1e-9);
  expect_near((back - y).norm(), 0, 1e-9);
}

TEST_CASE("a copula keeps a guess that its points agree with, and drops one that is wrong",
          "[adapt]") {
  constexpr Index k = 20, n = 200;
  Rng rng(1);
  const auto fit = [&](Index points, const detail::Copula& guess) {
    const Vector all = normals(points * k, rng);
    return detail::fit_copula({all.data(), all.data() + all.size()}, static_cast<double>(points),
                              guess);
  };
  const auto error = [](const detail::Copula& q) {
    double total = 0;
    for (Index i = 0; i < k; ++i) {
      total += square(q.knots[5 * i + 2]);
      for (Index j = i + 1; j < k; ++j) total += square(q.root[i * k + j]);
    }
    return total;
  };
  detail::Copula guess = fit(100 * n, detail::Copula(k));
  const double alone = error(fit(n, detail::Copula(k)));
  expect(error(fit(n, guess)) < alone / 4);
  for (double& knot : guess.knots) knot += 10;
  expect(error(fit(n, guess)) < alone);
}

TEST_CASE("a trajectory that other moves make needless is dropped", "[adapt]") {
  const auto repeats = [](double jump_between) {
    detail::JumpCurves curves(1);
    Rng rng(1);
    double x = 0;
    for (int k = 0; k < 400; ++k) {
      if (k == 100) curves.restart(1);
      if (uniform(rng) < jump_between) x = uniform(rng);
      curves.begin(detail::filled(1, x), nullptr, 1);
      curves.visit(1, detail::filled(1, x = uniform(rng)));
      curves.accept(detail::filled(1, x));
      curves.end(1, 0);
    }
    return detail::LengthSearch{curves, {0, 10}, {10, 0, 0, 1}, 1, 1, 1, false, 1}.best().repeats;
  };
  expect(repeats(1) == 0 && repeats(0.1) == 1);
}

TEST_CASE("a probit regression starts whatever the unit of its predictor", "[adapt][slow]") {
  const auto slope_in = [](double unit) {
    const auto probit = autodiff(2, [unit](const VarVector& beta) {
      Var total = 0;
      for (int i = 0; i < 40; ++i) {
        const Var eta = beta[0] + beta[1] * (unit * (20 + 2.25 * i));
        total += log(erfc((i * i % 37 < i ? -eta : eta) / std::numbers::sqrt2));
      }
      return total;
    });
    const Summary summary = sample(probit, Fmala{}, {.draws = 1000}).summary();
    expect(summary.warnings.empty(), summary.to_string().c_str());
    return std::array{summary.rows[1].mean * unit, summary.rows[1].mcse_mean * unit};
  };
  const auto [slope, error] = slope_in(0.01);
  for (const double unit : {1e3, 1e9}) {
    const auto [other, other_error] = slope_in(unit);
    expect_near(other, slope, 4 * std::hypot(error, other_error));
  }
}

}  // namespace
}  // namespace support
