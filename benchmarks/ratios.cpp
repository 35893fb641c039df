// Pairs timed in alternation, so that a change in the machine's speed affects both; and memory.
#include <sys/resource.h>
#include <sys/wait.h>

#include "workloads.hpp"

namespace bench {
namespace {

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

/// The peak memory, in bytes, of a process that does this.
double peak_memory(const std::function<void()>& action) {
  const pid_t child = fork();
  if (child == 0) {
    action();
    _exit(0);
  }
  int status = 0;
  rusage usage{};
  if (child < 0 || wait4(child, &status, 0, &usage) < 0 || status != 0) return std::nan("");
  return static_cast<double>(usage.ru_maxrss) * 1024;
}

void memory_of_a_million(benchmark::State& state) {
  for ([[maybe_unused]] auto iteration : state) {
    state.counters["peak_MB"] =
        1e-6 * peak_memory([] {
          fmala::sample(path_from_terms(1'000'000), fmala::Fmala{},
                        {.chains = 1, .warmup = 100, .draws = 20, .keep = {0}, .progress = false});
        });
  }
}

/// Over that of a process that takes the same steps on a few coordinates.
void memory_of_boma(benchmark::State& state) {
  const auto peak = [](Index d) {
    return peak_memory([d] {
      const auto step = stepper(path(d), fmala::Gboma{});
      for (int k = 0; k < 3; ++k) step();
    });
  };
  for ([[maybe_unused]] auto iteration : state)
    state.counters["bytes_per_coordinate"] =
        (peak(state.range(0)) - peak(20)) / static_cast<double>(state.range(0));
}

/// Each at the step size that its own warm-up chose.
void boma_over_fmala_on_the_sp500(benchmark::State& state) {
  std::vector<double> values;
  for (const auto& row : data_rows("sp500_1990_1999.csv")) values.push_back(row[1]);
  if (values.empty()) return state.SkipWithError(no_data);
  const auto target =
      erased(volatility::path(volatility::Data(fmala::detail::to_vector(values)), mu, phi, sigma));
  compare(state, stepper(target, fmala::Gboma{}, 500), stepper(target, fmala::Fmala{}, 500), 100);
}

template <class P>
void add_long_over_short(const char* name, P proposal) {
  benchmark::RegisterBenchmark(name,
                               [=](benchmark::State& state) {
                                 compare(state, stepper(path(1'000'000), proposal),
                                         stepper(path(10'000), proposal), 2, 200);
                               })
      ->Iterations(11)
      ->Unit(benchmark::kMillisecond);
}

template <class P>
void add_wide_over_narrow(const char* name, P proposal) {
  add_ratio(
      name, [=](Index d) { return stepper(coupled<fmala::Banded<2>>(d, 2), proposal); },
      [=](Index d) { return stepper(path(d), proposal); });
}

[[maybe_unused]] const bool ratios_registered = [] {
  // First, while this process, which the child inherits, is still small.
  benchmark::RegisterBenchmark("memory/Banded1/1000000", memory_of_a_million)
      ->Iterations(1)
      ->Unit(benchmark::kSecond);
  benchmark::RegisterBenchmark("memory/bOMA", memory_of_boma)
      ->Arg(10'000)
      ->Arg(1'000'000)
      ->Iterations(1)
      ->Unit(benchmark::kSecond);
  benchmark::RegisterBenchmark("ratio/bOMA_over_fMALA/sp500", boma_over_fmala_on_the_sp500)
      ->Iterations(31)
      ->Unit(benchmark::kMillisecond);
  add_long_over_short("ratio/million_over_ten_thousand/fMALA", fmala::Fmala{});
  add_long_over_short("ratio/million_over_ten_thousand/bOMA", fmala::Gboma{});
  add_wide_over_narrow("ratio/Banded2_over_Banded1/fMALA", fmala::Fmala{});
  add_wide_over_narrow("ratio/Banded2_over_Banded1/MALA", fmala::Mala{});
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
