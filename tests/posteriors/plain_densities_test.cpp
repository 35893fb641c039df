#include "plain_models.hpp"
#include "support/mixing.hpp"
#include "support/stan.hpp"

namespace support {
namespace {

/// Samples a model by default, from its gradient and by `autodiff`.
template <class Model>
void check_both_ways(const Model& model, Options options,
                     const std::function<void(const Summary&)>& check) {
  const auto loops = autodiff(model.dimension(),
                              Density([&](const VarVector& x) { return model.log_density(x); }));
  for (options.seed = 1; options.seed <= seeds(1); ++options.seed) {
    for (const Fit& fit : {sample(model, options), sample(loops, options)}) {
      const Summary summary = fit.summary();
      INFO("seed " << options.seed << ", " << fit.sampler() << '\n' << summary);
      expect(mixes(summary) && summary.warnings.empty());
      check(summary);
    }
  }
}

Derived exp_of(const char* name, Index coordinate) {
  return {name, [coordinate](const Vector& x) { return std::exp(x[coordinate]); }};
}

Derived copy_of(const char* name, Index coordinate) {
  return {name, [coordinate](const Vector& x) { return x[coordinate]; }};
}

void expect_mean(const Statistics& s, double mean, double reference_error = 0) {
  expect_near(s.mean, mean, 4 * std::hypot(s.mcse_mean, reference_error));
}

TEST_CASE("Neal's funnel and the centred eight schools are right by default", "[posteriors]") {
  const std::vector<Derived> funnel{
      {"square", [](const Vector& x) { return x[0] * x[0]; }},
      {"standardised", [](const Vector& x) { return x[1] * x[1] * std::exp(-x[0]); }}};
  for (const Index d : {10, 100}) {
    check_both_ways(plain::Funnel{d}, {.keep = {0, 1}, .derived = funnel}, [](const Summary& s) {
      expect_mean(s["x[1]"], 0);
      expect_mean(s["square"], 9);
      expect_mean(s["standardised"], 1);
    });
  }
  // posteriordb's reference, from 10,000 independent draws.
  check_both_ways(plain::Schools{}, {.derived = {exp_of("tau", 1)}}, [](const Summary& s) {
    expect_mean(s["x[1]"], 4.4105, 0.033);
    expect_mean(s["tau"], 3.6021, 0.032);
    expect_mean(s["x[3]"], 6.1505, 0.056);
  });
}

TEST_CASE("centred radon and volatility, each as one density, are right by default",
          "[posteriors][data]") {
  const auto homes = data_set("radon.csv");
  if (!homes) return;
  std::vector<int> county;
  for (const double number : homes->numbers(2)) county.push_back(static_cast<int>(number) - 1);
  check_both_ways(
      plain::Radon(vector(homes->numbers(0)), vector(homes->numbers(1)), county),
      {.draws = 2500,
       .keep = {0, 1, 2},
       .derived = {exp_of("sigma", 0), exp_of("sd_county", 1), exp_of("sd_county_floor", 2),
                   copy_of("intercept", 3), copy_of("beta_floor", 4)}},
      [](const Summary& s) { expect_stans_answer(s, "radon.csv"); });

  const Derived phi{"phi", [](const Vector& x) { return std::tanh(x[1] / 2); }};
  check_both_ways(
      plain::Volatility{vector(data_set("gbpusd_1981_1985.csv")->numbers(1))},
      {.draws = 2500, .keep = {1, 2, 500}, .derived = {copy_of("mu", 0), phi, exp_of("sigma", 2)}},
      [](const Summary& s) { expect_stans_answer(s, "volatility_gbpusd.csv", /*first=*/3); });
}

TEST_CASE("every sampler runs on a long path in plain loops", "[posteriors]") {
  // An autoregression whose shocks are logs of Gamma(2, 1) variables.
  constexpr Index d = 20'000;  // more than a dense Hessian may have
  const auto path = autodiff(d, Density([](const VarVector& x) {
                               Var total = 2 * x[0] - exp(x[0]);
                               for (Index t = 1; t < d; ++t)
                                 total += 2 * (x[t] - x[t - 1] / 2) - exp(x[t] - x[t - 1] / 2);
                               return total;
                             }));
  const auto accepts = [&](const auto& proposal) {
    const Fit fit = sample(path, proposal, {.chains = 1, .warmup = 60, .draws = 20, .keep = {0}});
    expect(fit.chain(0).acceptance_rate() > 0);
    return fit.chain(0).step_size;
  };
  const double of_mala = accepts(Mala{});
  expect(accepts(Rwm{}) < of_mala);
  // A step longer than MALA's needs the right Hessian and Laplacian term.
  for (const double step : {accepts(Fmala{}), accepts(Moma{}), accepts(Boma{}), accepts(Gboma{})})
    expect(step > of_mala);
}

}  // namespace
}  // namespace support
