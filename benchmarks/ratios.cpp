// Pairs timed in alternation, so that a change in the machine's speed affects both; and memory.
#include <sys/resource.h>
#include <sys/wait.h>

#include "workloads.hpp"

namespace bench {
namespace {

/// Reports the median over rounds of the time of `ours` over that of `other`.
void compare(benchmark::State& state, const std::function<void()>& ours,
             const std::function<void()>& other, Index repeats) {
  const auto seconds = [&](const std::function<void()>& action) {
    const fmala::detail::Stopwatch watch;
    for (Index k = 0; k < repeats; ++k) action();
    return watch.seconds();
  };
  std::vector<double> ratios;
  for ([[maybe_unused]] auto iteration : state) ratios.push_back(seconds(ours) / seconds(other));
  std::sort(ratios.begin(), ratios.end());
  state.counters["ratio"] = ratios[ratios.size() / 2];
}

using MakeAction = std::function<std::function<void()>(Index)>;

void add_ratio(const char* name, const MakeAction& ours, const MakeAction& other) {
  auto* const entry = benchmark::RegisterBenchmark(name, [=](benchmark::State& state) {
    compare(state, ours(state.range(0)), other(state.range(0)), 500'000 / state.range(0));
  });
  entry->Arg(1000)->Arg(2780)->Arg(10'000)->Arg(100'000)->Iterations(31)->Unit(
      benchmark::kMillisecond);
}

std::function<void()> std_normals(Index d) {
  return [z = Vector(d), generator = std::mt19937_64()]() mutable {
    fmala::fill_normal(generator, z);
  };
}

std::function<void()> bulk_normals(Index d) {
  return [z = Vector(d), rng = fmala::Rng()]() mutable { rng.fill_normal(z); };
}

void one_thread_over_two(benchmark::State& state) {
  const auto target = path(2780);
  const auto on = [&](Index threads) {
    return [&target, threads] {
      fmala::sample(
          target, fmala::Fmala{},
          {.chains = 2, .draws = 4000, .threads = threads, .keep = {0}, .progress = false});
    };
  };
  compare(state, on(1), on(2), 1);
}

/// The peak memory of a process that builds the model and samples one chain.
void memory_of_a_million(benchmark::State& state) {
  for ([[maybe_unused]] auto iteration : state) {
    const pid_t child = fork();
    if (child == 0) {
      fmala::sample(path_from_terms(1'000'000), fmala::Fmala{},
                    {.chains = 1, .warmup = 100, .draws = 20, .keep = {0}, .progress = false});
      _exit(0);
    }
    int status = 0;
    rusage usage{};
    if (child < 0 || wait4(child, &status, 0, &usage) < 0 || status != 0)
      return state.SkipWithError("the run failed");
    state.counters["peak_MB"] = static_cast<double>(usage.ru_maxrss) * 1024 / 1e6;
  }
}

[[maybe_unused]] const bool ratios_registered = [] {
  // First, while this process, which the child inherits, is still small.
  benchmark::RegisterBenchmark("memory/Banded1/1000000", memory_of_a_million)
      ->Iterations(1)
      ->Unit(benchmark::kSecond);
  const auto banded = [](Index d) { return stepper(path(d), fmala::Fmala{}); };
  add_ratio("ratio/std_normals_over_bulk_normals", std_normals, bulk_normals);
  add_ratio("ratio/banded_step_over_std_normals", banded, std_normals);
  add_ratio(
      "ratio/diagonal_step_over_std_normals",
      [](Index d) { return stepper(gaussian(d), fmala::Fmala{}); }, std_normals);
  add_ratio(
      "ratio/terms_step_over_hand_written",
      [](Index d) { return stepper(path_from_terms(d), fmala::Fmala{}); }, banded);
  benchmark::RegisterBenchmark("ratio/one_thread_over_two", one_thread_over_two)
      ->Iterations(5)
      ->Unit(benchmark::kSecond);
  return true;
}();

}  // namespace
}  // namespace bench
