// How long each scheme takes to come in from far out on a long chain with light tails.
#include "workloads.hpp"

namespace bench {
namespace {

constexpr Index chain_length = 10'000;

auto light_tailed_chain() {
  return erased(fmala::sum_of_terms<fmala::Banded<1>>(
      chain_length, fmala::sites([](auto x) { return -square(square(x)) / 4; }),
      fmala::windows<2>([](auto a, auto b) { return -square(a - b) / 2; })));
}

/// The step size is either the one that suits stationarity, or adapts from there as in warm-up. The
/// chain has arrived when its log density is within three sds of the stationary mean.
template <class P>
void arrive(benchmark::State& state, bool adapt) {
  using Band = fmala::Banded<1>;
  fmala::MetropolisHastings<P, Band, Band> kernel(light_tailed_chain(), P{});
  fmala::Rng rng(1);
  Vector x(chain_length);
  rng.fill_normal(x);
  auto chain = kernel.start(x * 0.5);
  fmala::detail::StepSizeAdapter adapter(kernel.step_size(), P::optimal_acceptance, 10);
  const auto step = [&](bool adapting) {
    const double acceptance = kernel.step(chain, rng).acceptance_probability;
    if (!adapting) return;
    adapter.update(acceptance);
    kernel.set_step_size(adapter.step_size());
  };
  Vector levels(500);
  for (int k = 0; k < 1000; ++k) step(true);
  kernel.set_step_size(adapter.averaged_step_size());
  for (double& level : levels) level = (step(false), chain.log_density());
  const double arrived =
      levels.mean() - 3 * std::sqrt((levels.array() - levels.mean()).square().mean());

  adapter = fmala::detail::StepSizeAdapter(kernel.step_size(), P::optimal_acceptance, 10);
  chain = kernel.start(x.array() + static_cast<double>(state.range(0)));
  for ([[maybe_unused]] auto iteration : state) {
    int steps = 0;
    for (; steps < 2000 && chain.log_density() < arrived; ++steps) step(adapt);
    state.counters["steps"] = steps;
    state.counters["arrived"] = chain.log_density() < arrived ? 0 : 1;
  }
}

template <class P>
void add_far_start() {
  for (const bool adapt : {false, true}) {
    benchmark::RegisterBenchmark(
        ("far_start/" + P{}.name() + (adapt ? "/adapted" : "/fixed")).c_str(), arrive<P>, adapt)
        ->Arg(3)
        ->Arg(10)
        ->Arg(100)
        ->Iterations(1)
        ->Unit(benchmark::kMillisecond);
  }
}

[[maybe_unused]] const bool far_starts_registered = [] {
  add_far_start<fmala::Mala>();
  add_far_start<fmala::Fmala>();
  add_far_start<fmala::Gboma>();
  return true;
}();

}  // namespace
}  // namespace bench
