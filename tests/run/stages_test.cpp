#include "support/linear_gaussian.hpp"
#include "support/support.hpp"

namespace support {
namespace {

/// A random walk, which needs some thousands of draws.
Fit walk(Options options, long stop_at = -1) {
  options.chains = 2;
  options.threads = 1;
  options.stop = {};
  const std::function<void()> count = [&] {
    if (stop_at-- == 0) options.stop.request_stop();
  };
  return sample(LinearGaussian{1, 0.8, &count}, Rwm{}, options);
}

TEST_CASE("draws are doubled until R-hat and ESS pass, and no further", "[run]") {
  const Fit fit = walk({.draws = 50, .most_draws = 1'000'000});
  const Index draws = fit.chain(0).draws;
  expect(draws > 200 && std::has_single_bit(static_cast<std::size_t>(draws / 50)) &&
         !fit.stopped());
  const Fit fixed = walk({.draws = draws});
  expect(all_warnings(fit).empty() && same_draws(fit, fixed));
  expect(fit.summary().rows[1].ess_tail == fixed.summary().rows[1].ess_tail);
  expect(!all_warnings(walk({.draws = draws / 2})).empty());
}

TEST_CASE("the doubling ends at its cap, or at the limit of memory, with a warning", "[run]") {
  const Fit capped = walk({.draws = 50, .most_draws = 130});
  expect(capped.chain(1).draws == 130 && !capped.stopped());
  expect_text(all_warnings(capped), "ESS");
  const auto bytes = static_cast<double>(8 * 2 * 150 * capped.names().size());
  expect(walk({.draws = 50, .memory_limit = bytes, .most_draws = 1000}).chain(0).draws == 100);
  expect_error([] { walk({.most_draws = -1}); }, "most_draws");
}

TEST_CASE("a run that doubles ends at the same draw, wherever it is stopped and resumed", "[run]") {
  const auto saving_to = [](const Folder& folder) {
    return Options{.draws = 50,
                   .sinks = {npy_sink(folder.path)},
                   .checkpoints = {.folder = folder.path, .resume = true},
                   .most_draws = 1'000'000};
  };
  const Folder whole_folder, folder;
  const Fit whole = walk(saving_to(whole_folder));
  int stops = 0;
  while (walk(saving_to(folder), 300 + 70L * stops).stopped()) ++stops;
  expect(stops > 5 && same_draws(whole, walk(saving_to(folder))));
  expect(contents(folder / "chain_2.npy") == contents(whole_folder / "chain_2.npy"));
}

TEST_CASE("a warning and an error about an option each have their remedy apart", "[run]") {
  const Summary summary = walk({.draws = 50}).summary();
  const Warning& last = summary.warnings_in_parts.back();
  expect(last.remedy == "Use more draws." && last.text() == summary.warnings.back());
  Warning parts;
  try {
    walk({.draws = 100'000'000'000});
  } catch (const detail::BadOption& error) {
    parts = error.parts;
    expect_text(error.what(), "Options::keep");
  }
  expect_text(parts.text(), "GB; ask for fewer draws");
}

/// Its first coordinate is moved by `first`, from where it is; its second is drawn afresh.
struct Hindered {
  std::function<double(double, double noise)> first;

  struct State {
    Vector x;
    const Vector& position() const { return x; }
    static double log_density() { return 0; }
  };

  static Index dimension() { return 2; }
  static State start(const Vector& x) { return {x}; }
  StepInfo step(State& state, Rng& rng) const {
    const Vector z = normals(2, rng);
    state.x = vector({first(state.x[0], z[0]), z[1]});
    return {true, 1};
  }
};

TEST_CASE("more draws are neither taken nor advised where they cannot help", "[run]") {
  const auto check = [](const Hindered& kernel, const char* cause) {
    const Fit fit = sample(kernel, {.chains = 2,
                                    .warmup = 0,
                                    .draws = 1000,
                                    .initial = std::vector{vector({-3, 0}), vector({3, 0})},
                                    .most_draws = 64'000});
    expect_text(all_warnings(fit), cause);
    expect(fit.chain(0).draws == 2000 && all_warnings(fit).find("Use more") == std::string::npos);
  };
  check({[](double x, double z) { return x + 1e-6 * z; }}, "x[1] is frozen");
  check({[](double x, double z) { return std::copysign(3, x) + 0.1 * z; }}, "several modes");
  check({[](double x, double z) { return x + z; }}, "x[1] hardly mixes");
}

}  // namespace
}  // namespace support
