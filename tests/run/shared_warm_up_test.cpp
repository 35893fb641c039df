#include "support/drift.hpp"
#include "support/functor.hpp"
#include "support/mixing.hpp"

namespace support {
namespace {

/// v_i ~ N(tilt, 2^2) come first, and then x_i ~ N(0, exp(v_i)).
Functor funnels(Index n, const double& tilt) {
  return {2 * n, [n, &tilt](const Vector& x, Vector& gradient) {
            double total = 0;
            for (Index i = 0; i < n; ++i) {
              const double precision = std::exp(-x[i]), z2 = square(x[n + i]) * precision;
              total -= square(x[i] - 4 * tilt) / 8 + x[i] / 2 + z2 / 2;
              gradient[i] = (4 * tilt - x[i]) / 4 - 0.5 + z2 / 2;
              gradient[n + i] = -x[n + i] * precision;
            }
            return total;
          }};
}

constexpr double no_tilt = 0;

/// Standard normals in two dimensions about -gap / 2 and gap / 2, of which the first has this log
/// weight.
Functor two_modes(double gap, double log_weight) {
  return {2, [=](const Vector& x, Vector& gradient) {
            const double left = log_weight - square(x[0] + gap / 2) / 2,
                         right = -square(x[0] - gap / 2) / 2;
            gradient = vector({gap / 2 - x[0] - gap * logistic(left - right), -x[1]});
            return right + softplus(left - right) - square(x[1]) / 2;
          }};
}

Initial on_both_sides() {
  return std::vector{vector({-20, 0}), vector({9, 1}), vector({-8, -1}), vector({14, 0})};
}

TEST_CASE("a bent ridge is straightened", "[run]") {
  const Functor ridge{2, [](const Vector& x, Vector& gradient) {
                        const double gap = x[0] - square(x[1] - 1);
                        gradient = vector({-20 * gap, 40 * gap * (x[1] - 1) - x[1]});
                        return -10 * gap * gap - square(x[1]) / 2;
                      }};
  const Fit fit = sample(ridge, {.draws = 500});
  expect_text(fit.sampler(), "a learned curve for 1");
  expect(fit.tuning(0).length <= 3 && fit.summary().rows[0].ess_bulk > 700);
  expect_near(z_score(fit, "x[1]", 2), 0, 4);
}

TEST_CASE("trajectories in a learned geometry keep the posterior", "[run][slow]") {
  for (const char* move : {"trajectory", "no-u-turn"}) {
    double tilt = 0;
    const Functor target = funnels(2, tilt);
    const Options options{.chains = 1, .warmup = 100, .moves = {move}};
    const Auto sampler;
    const detail::Problem problem = detail::make_problem(target, sampler, options);
    const detail::Plan plan = problem.make_plan();
    plan.share_warm_up({{Vector(), true}});
    const detail::BlockUpdate update = plan.blocks[0]();
    Rng unused;
    update.block->start({}, /*search=*/true, unused);
    const auto features = [](const Vector& x) {
      return vector({x[0], square(x[1]), square(x[2]) * std::exp(-x[0])});
    };
    expect_invariance(tilt, [&](Rng& rng) {
      detail::State state{normals(4, rng)};
      Vector& x = state.position;
      for (const int i : {0, 1}) x[2 + i] *= std::exp((x[i] *= 2) / 2);
      const Vector before = features(x);
      update.block->enter(state);
      update.moves[0]->step(nullptr, rng);
      update.block->leave(state);
      const bool keeps_density = std::abs(state.log_density - target.log_density(x)) < 1e-9;
      return detail::plus_scaled(features(x), keeps_density ? -1 : nan, before);
    });
  }
}

TEST_CASE("any number of funnels is no obstacle", "[run][slow]") {
  for (const Index n : {40, 150}) {
    for (std::uint64_t seed = 1; seed <= seeds(1); ++seed) {
      const Fit fit =
          sample(funnels(n, no_tilt),
                 {.draws = 1000, .seed = seed, .derived = {{"spread", [n](const Vector& x) {
                                                              return x.head(n).squaredNorm() /
                                                                     static_cast<double>(n);
                                                            }}}});
      INFO(fit.sampler());
      expect(mixes(fit.summary()) && fit.tuning(0).length <= 10);  // a fixed metric takes over 100
      expect_text(fit.plan(), "a learned scale for");
      expect_near(z_score(fit, "spread", 4), 0, 4);
    }
  }
}

TEST_CASE("a shared warm-up gives the same draws on any threads, and when it is resumed", "[run]") {
  Options options{.chains = 3, .warmup = 100, .draws = 20, .threads = 1};
  const Functor plain = funnels(2, no_tilt);
  const Fit whole = sample(plain, options);
  options.threads = 3;
  expect(same_draws(sample(plain, options), whole));
  const Folder folder;
  options.threads = 1;
  options.checkpoints = {.folder = folder.path, .resume = true};
  long calls = 0, stop_at = 0;
  const Functor stopping{4, [&](const Vector& x, Vector& gradient) {
                           if (++calls == stop_at) options.stop.request_stop();
                           return plain.both(x, gradient);
                         }};
  sample(stopping, {.chains = 3, .warmup = 100, .draws = 20, .threads = 1});
  // In warm-up, and then with the last chain yet to start.
  for (const long when : {calls / 2, calls - 150}) {
    calls = 0;
    stop_at = when;
    expect(sample(stopping, options).stopped());
    options.stop = {};
  }
  expect(same_draws(sample(stopping, options), whole));
}

TEST_CASE("an easy posterior spends few gradients before its first draw", "[run]") {
  const Functor gaussian = gaussian_functor(tridiagonal(8, 2.01, -1));
  long calls = 0;
  const Functor counted{8, [&](const Vector& x, Vector& gradient) {
                          ++calls;
                          return gaussian.both(x, gradient);
                        }};
  const Fit fit = sample(counted, {.draws = 1, .threads = 1});
  // The density and the gradient are a call each.
  expect(calls / 2 < 2500 && fit.tuning(0).length == 1 && fit.notes().empty());
}

TEST_CASE("a start in a mode of no mass is given up, with a note", "[run]") {
  const Fit fit = sample(two_modes(30, -50), {.draws = 300, .initial = on_both_sides()});
  expect_text(fit.notes().at(0), "gave up 2 starts");
  expect(fit.warnings().empty());
  expect_near(z_score(fit, "x[1]", 15), 0, 4);
}

TEST_CASE("two modes with mass are reported, and never merged", "[run]") {
  const Fit fit = sample(two_modes(30, -3), {.draws = 100, .initial = on_both_sides()});
  expect_text(all_warnings(fit), "2 separate modes");
  for (Index k = 0; k < 4; ++k) expect((fit.draws(k)(99, 0) > 0) == (k % 2 == 1));
  expect(fit.notes().empty());
}

TEST_CASE("a chain comes in from a recursion that explodes", "[run][slow]") {
  Rng rng(1);
  const Vector noise = normals(201, rng);
  const auto moving_average = autodiff(2, [&](const VarVector& x) {
    Var shock = 0, squares = 0;
    for (Index t = 1; t < noise.size(); ++t) {
      shock = noise[t] + 0.5 * noise[t - 1] - x[0] * shock;
      squares += shock * shock;
    }
    return -squares * exp(-2 * x[1]) / 2 - 200 * x[1];
  });
  for (const double carry : {-2.0, 1.9}) {
    const Summary summary =
        sample(moving_average, {.draws = 500, .initial = vector({carry, -1})}).summary();
    expect(mixes(summary));
    expect_near(summary.rows[0].mean, 0.5, 4 * summary.rows[0].sd);
  }
}

TEST_CASE("a bound that is given by minus infinity mixes, and the model never sees a NaN",
          "[run][slow]") {
  bool all_finite = true;
  const Functor bounded{3, [&](const Vector& x, Vector& gradient) {
                          all_finite = all_finite && detail::all_finite(x);
                          gradient = vector({-1, 0, -x[2]});
                          return x[0] < 0 || std::abs(x[1]) > 5 ? -inf : -x[0] - square(x[2]) / 2;
                        }};
  const Fit fit =
      sample(bounded, {.draws = 4000,
                       .threads = 1,
                       .initial = vector({1, 1, 1}),
                       .derived = {{"square", [](const Vector& x) { return square(x[1]); }}}});
  for (const Statistics& row : fit.summary().rows) expect(row.ess_bulk > 400);
  expect_near(z_score(fit, "x[1]", 1), 0, 4);
  expect_near(z_score(fit, "square", 25.0 / 3), 0, 4);
  expect(all_finite);
}

}  // namespace
}  // namespace support
