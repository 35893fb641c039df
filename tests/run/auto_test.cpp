#include "support/support.hpp"

namespace support {
namespace {

bool every_chain(const Fit& fit, const std::function<bool(const Tuning&)>& holds) {
  for (Index k = 0; k < fit.chains(); ++k) {
    if (!holds(fit.tuning(k))) return false;
  }
  return true;
}

struct OnlyDensity {
  static Index dimension() { return 2; }
  static double log_density(const Vector& x) { return -detail::dot(x, x) / 2; }
};

struct AlsoGradient : OnlyDensity {
  static void gradient(const Vector& x, Vector& out) { detail::scale(out = x, -1); }
};

TEST_CASE("sample runs Auto, by the seed alone, on whatever derivatives there are", "[run]") {
  const Product well{5, theory::double_well};
  const Fit fit = sample(well, {.chains = 2, .warmup = 200, .draws = 50, .threads = 1});
  expect(same_draws(fit,
                    sample(well, Auto{}, {.chains = 2, .warmup = 200, .draws = 50, .threads = 2})));
  expect(fit.sampler().starts_with("auto: ") &&
         fit.sampler().find(fit.tuning(1).proposal) != std::string::npos);

  const Options brief{.chains = 1, .warmup = 200, .draws = 10};
  expect(sample(OnlyDensity{}, brief).sampler() == "auto: RWM");
  expect(sample(AlsoGradient{}, brief).tuning(0).proposal.find("fMALA") == std::string::npos);
  for (const Index warmup : {0, 1, 7, 99})
    expect(sample(well, {.chains = 1, .warmup = warmup, .draws = 50}).chain(0).acceptance_rate() >
           0);
}

TEST_CASE("Auto makes the choices that theory suggests", "[run][slow]") {
  const Fit gaussian =
      sample(models::Gaussian(tridiagonal(2000, 2, -0.9)), {.draws = 500, .keep = {0}});
  expect(every_chain(gaussian,
                     [](const Tuning& t) {
                       return t.proposal == "matched MALA trajectories" && t.length == 1;
                     }),
         gaussian.sampler().c_str());
  expect(gaussian.summary().rows[0].ess_bulk > 1400);

  const Fit well =
      sample(models::double_well(30'000),
             {.chains = 2, .warmup = 400, .draws = 200, .keep = {0}, .derived = {mean_power(2)}});
  expect(every_chain(well,
                     [](const Tuning& t) {
                       return t.proposal.ends_with("fMALA trajectories") && t.length > 5;
                     }),
         well.sampler().c_str());
  expect_near(z_score(well, "m2", 1.0417972964871558), 0, 4);
}

TEST_CASE("the length serves the squares as well as the means", "[run][slow]") {
  const auto least_ess = [](const auto& proposal) {
    const Summary summary =
        sample(models::Gaussian(1000), proposal,
               {.draws = 1000,
                .keep = {7},
                .derived = {{"square", [](const Vector& x) { return x[7] * x[7]; }}}})
            .summary();
    return std::min(summary.rows[0].ess_bulk, summary.rows[1].ess_bulk);
  };
  expect(least_ess(Trajectory<Mala>{}) > 1600 && least_ess(Trajectory<Fmala>{}) > 1600);
  // Half a turn: the mean is found at once, and the square hardly changes.
  expect(least_ess(Trajectory<Mala>{.step_size = 0.0625, .length = 13}) < 1000);
}

TEST_CASE("what the user fixes stays fixed, and a cap that binds is reported", "[run]") {
  const Product well{50, theory::double_well};
  const Options options{.chains = 1, .warmup = 200, .draws = 100};
  expect(sample(well, Trajectory<Mala>{.step_size = 0.01}, options).chain(0).step_size == 0.01);
  expect(sample(well, Trajectory<Mala>{.length = 3}, options).tuning(0).length == 3);
  const Fit capped = sample(well, Trajectory<Mala>{.step_size = 1e-4, .max_length = 8}, options);
  expect(capped.tuning(0).length_capped && capped.tuning(0).length <= 8);
  expect_text(all_warnings(capped), "Raise max_length");
  expect_error([&] { sample(well, Auto{.max_length = 0}, options); }, "a length of 0");
}

TEST_CASE("trajectories that blow up are counted and warned of", "[run]") {
  const Fit fit =
      sample(Product{5, theory::double_well}, Trajectory<Mala>{.step_size = 1, .length = 20},
             {.chains = 1, .warmup = 100, .draws = 200});
  expect(fit.chain(0).count(Rejection::non_finite_proposal) > 20);
  expect_text(all_warnings(fit), "trajectories blew up");
}

TEST_CASE("a boundary shortens the trajectories and not the step", "[run][slow]") {
  const Product exponential{
      3, [](double x) { return theory::Jet{x > 0 ? -x : -inf, -1, 0, 0, 0, 0}; }};
  const Fit fit = sample(exponential, {.derived = {mean_power(1)}});
  expect_near(z_score(fit, "m1", 1), 0, 4);
  expect(every_chain(fit, [](const Tuning& t) { return t.length < 100; }), fit.sampler().c_str());
}

TEST_CASE("Auto keeps to MALA where third derivatives fail", "[run][slow]") {
  struct Patchy : Product {
    double evaluation_cost(Derivatives /*needs*/) const { return 1e6; }  // so fMALA is tried
  };
  const Patchy target{{200, [](double x) {
                         theory::Jet jet = theory::double_well(x);
                         if (x > 1.5) jet[3] = nan;
                         return jet;
                       }}};
  const Fit fit = sample(target, {.chains = 1,
                                  .warmup = 400,
                                  .draws = 300,
                                  .initial = detail::filled(200, 0.5),
                                  .find_start = false,
                                  .check_derivatives = false,
                                  .derived = {mean_power(2)}});
  expect(fit.tuning(0).proposal.find("fMALA") == std::string::npos);
  expect_near(z_score(fit, "m2", 1.0417972964871558), 0, 4);
}

}  // namespace
}  // namespace support
