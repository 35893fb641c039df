#include "support/support.hpp"

namespace support {
namespace {

const Product small_well{5, theory::double_well};

TEST_CASE("draws depend on the seed and the chain, not on the threads", "[run]") {
  const auto run = [](std::uint64_t seed, Index threads) {
    return sample(small_well, Fmala{},
                  {.chains = 3, .warmup = 200, .draws = 100, .seed = seed, .threads = threads});
  };
  const Fit fit = run(1, 1);
  expect(same_draws(fit, run(1, 2)) && same_draws(fit, run(1, 7)) && !same_draws(fit, run(2, 1)));
  expect(relative_error(fit.draws(0), fit.draws(1)) > 0 && fit.draws(2).rows() == 100 &&
         fit.draws(2).cols() == 5);
}

TEST_CASE("thinning and keeping choose among the same draws, and moments cover them all", "[run]") {
  const Fit all = sample(small_well, Fmala{}, {.chains = 2, .warmup = 100, .draws = 300});
  const Fit some = sample(small_well, Fmala{},
                          {.chains = 2,
                           .warmup = 100,
                           .draws = 100,
                           .thin = 3,
                           .keep = {4, 1},
                           .derived = {{"twice", [](const Vector& x) { return 2 * x[0]; }}},
                           .snapshots = 10});
  expect(some.names() == std::vector<std::string>{"x[5]", "x[2]", "twice"});
  expect(some.draws(1)(9, 0) == all.draws(1)(29, 4) &&
         some.draws(1)(9, 2) == 2 * all.draws(1)(29, 0));
  expect(some.snapshots().rows() == 18 && some.snapshots()(9 + 1, 3) == all.draws(1)(63, 3),
         "every 32nd step");
  expect_near(some.moments().mean[2], all.summary()["x[3]"].mean, 1e-13);
  expect_near(some.moments().sd[2], all.summary()["x[3]"].sd, 1e-13);
  expect_error([&] { some.variable("x[1]"); }, "'x[1]'");
  expect_error([&] { some.draws(2); }, "no chain 2");
}

TEST_CASE("a bad option or start is named before sampling", "[run]") {
  const auto refused = [](const Options& options, const char* part) {
    expect_error([&] { sample(small_well, Fmala{}, options); }, part);
  };
  refused({.chains = 0}, "Options::chains is 0");
  refused({.warmup = -1}, "Options::warmup");
  refused({.draws = 0}, "Options::draws");
  refused({.threads = -2}, "Options::threads");
  refused({.thin = 0}, "Options::thin");
  refused({.initial = vector({1, 2})}, "has size 2");
  refused({.initial = std::vector<Vector>(2, detail::filled(5))}, "2 points for 4 chains");
  refused({.initial = vector({0, 0, 1e100, 0, 0})},
          "log density is -inf at the initial point; pass another in Options::initial");
  refused({.target_acceptance = 1}, "target_acceptance");
  refused({.keep = {5}}, "Options::keep lists the index 5");
  refused({.draws = 1'000'000'000}, "thinning");
  refused({.memory_limit = 1000}, "sinks");
  refused({.derived = {{"=1+1", mean_power(1).function}}}, "'=1+1'");
  refused({.derived = {{"x[2]", mean_power(1).function}}}, "used twice");
  expect_error(
      [] {
        sample(Product{2, [](double) { return theory::Jet{0, nan}; }}, Fmala{});
      },
      "the gradient is NaN at coordinate 0");
}

TEST_CASE("an exception from the target reaches the caller from any thread", "[run]") {
  std::atomic<int> calls = 0;
  const std::thread::id caller = std::this_thread::get_id();
  const Product target{1, [&](double x) {
                         if (std::this_thread::get_id() != caller && ++calls > 500)
                           throw std::domain_error("from a worker");
                         return theory::gaussian(x);
                       }};
  CHECK_THROWS_AS(
      sample(target, Fmala{}, {.draws = 1'000'000'000, .threads = 3, .keep = Selection::none()}),
      std::domain_error);
}

TEST_CASE("a stuck chain, a collapsed step and a wrong derivative are reported in words", "[run]") {
  expect_text(all_warnings(sample(small_well, Fmala{.step_size = 500},
                                  {.chains = 1, .warmup = 100, .draws = 300})),
              "Chain 1 was stuck");
  const Product needle{1, [](double x) { return theory::Jet{x == 0 ? 0 : nan, 0, -1}; }};
  expect_text(
      all_warnings(sample(needle, Fmala{}, {.chains = 1, .draws = 100, .initial = vector({0})})),
      "collapsed");

  for (const int level : {1, 2, 3}) {
    const Product wrong{50, [=](double x) {
                          theory::Jet jet = skewed(x);
                          jet[level] *= 1.2;
                          return jet;
                        }};
    expect_text(all_warnings(sample(wrong, Fmala{}, {.chains = 1, .warmup = 10, .draws = 10})),
                std::array{"", "'s gradient", "'s Hessian", "'s Laplacian"}[level]);
  }
  expect(all_warnings(sample(Product{1, skewed}, Fmala{})).empty(),
         "and a sound run of d = 1 has no warning");
}

TEST_CASE("compare_samplers ranks the samplers that apply", "[run][slow]") {
  const Comparison comparison = compare_samplers(models::Gaussian(300));
  expect(comparison.pilots.size() == 8 && comparison.pilots.back().sampler == "Rwm" &&
         !comparison.pilots.back().mixed());
  const auto steps = [&](const char* name) {
    return std::find_if(comparison.pilots.begin(), comparison.pilots.end(),
                        [&](const Pilot& p) { return p.sampler == name; })
        ->steps_per_effective_draw;
  };
  expect(steps("Fmala") < steps("Mala"));
  expect_text((std::ostringstream() << comparison).str(), "did not mix");
}

TEST_CASE("a value that drifts is named although it is not kept", "[run][slow]") {
  const auto held_but_for = [](Index island) {
    Vector weights = detail::filled(40, 1);
    if (island >= 0) weights[island] = 0;
    return sum_of_terms<Diagonal>(40,
                                  sites([](auto x, auto w) { return -w * x * x / 2; }, weights));
  };
  for (const Index chains : {1, 4}) {
    const Options options{.chains = chains, .keep = {0}};
    const Fit fit = sample(held_but_for(16), Fmala{}, options);
    expect_text(all_warnings(fit), "1 of the 39 values outside the summary");
    expect_text(all_warnings(fit), "The worst is x[17]");
    expect(!fit.warnings().empty() &&
           sample(held_but_for(-1), Fmala{}, options).warnings().empty());
  }
  const Fit all_kept = sample(held_but_for(16), Fmala{});
  expect_text(all_kept.summary({"x[1]"}).to_string(), "The worst is x[17]");
  expect(all_kept.streamed_rhat()[16] > 1.05);
  expect_near(all_kept.streamed_rhat()[0], all_kept.summary()["x[1]"].rhat, 0.005);
}

}  // namespace
}  // namespace support
