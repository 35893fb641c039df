// Every threaded path, for ThreadSanitizer: chains, sinks, checkpoints, a stop from outside, an
// exception, the summary, and what threads share of a pattern, a kernel or a tape.
#include <fmala/fmala.hpp>

namespace {

/// What the spare threads of one chain share: a large factor, its solves, and a pass over terms.
bool shares_large_work() {
  using namespace fmala;
  constexpr Index side = 120;
  std::vector<Edge> edges;
  for (Index i = 0; i < side * side; ++i) {
    if (i % side > 0) edges.emplace_back(i, i - 1);
    if (i >= side) edges.emplace_back(i, i - side);
  }
  Sparse matrix{SparsePattern(side * side, edges)};
  matrix.for_each_entry([&](Index i, Index j, Index at) { matrix.values()[at] = i == j ? 5 : -1; });
  Vector solved, total = detail::filled(1);
  std::atomic<bool> failed = false;
  detail::parallel_for(1, 3, failed, [&](Index /*job*/) {
    solved = Preconditioner(matrix).covariance_times(detail::filled(side * side, 1));
    detail::RowPass::sum(solved.size(), 1e6, {detail::sums_in(total)},
                         [&](Index from, Index end, const detail::Sums& sums) {
                           for (Index i = from; i < end; ++i) sums[0][0] += solved[i];
                           return 0.0;
                         });
  });
  return !matrix.pattern().layout().analysis->branches.empty() && total[0] > 0;
}

}  // namespace

int main(int argc, char** argv) try {
  using namespace fmala;
  const std::filesystem::path folder = argc > 1 ? argv[1] : "threads_output";
  if (!shares_large_work()) return 1;
  std::vector<Edge> ring;
  for (Index i = 0; i < 20; ++i) ring.emplace_back(i, (i + 1) % 20);
  const SparsePattern graph(20, ring);
  const auto prior = autodiff(1, [](const VarVector& s) { return -s[0] * s[0]; });
  const auto model = hierarchical(Parameters().positive("scale"), [&](const Vector& theta) {
    Sparse precision(graph);
    precision.for_each_entry([&](Index i, Index j, Index at) {
      precision.values()[at] = (i == j ? 3 : -1) * (1 + theta[0]);
    });
    Vector mean(1);
    prior.gradient(theta, mean);
    return models::Gaussian(precision, detail::filled(20, std::tanh(mean[0])));
  });

  Options options{.warmup = 150,
                  .draws = 150,
                  .threads = 4,
                  .sinks = {csv_sink(folder)},
                  .checkpoints = {folder, false, 0.02},
                  .overwrite = true};
  const Trajectory<GaussianMatched<Mala>> proposal;
  if (sample(model, proposal, options).summary().rows.size() != 21) return 1;

  options.draws = 1'000'000;
  options.checkpoints.resume = true;
  std::thread stopper([&] {
    std::this_thread::sleep_for(std::chrono::milliseconds(300));
    options.stop.request_stop();
  });
  const bool stopped = sample(model, proposal, options).stopped();
  stopper.join();

  try {
    sample(model, proposal,
           {.warmup = 20, .threads = 4, .derived = {{"fails", [](const Vector&) -> double {
                                                       throw std::domain_error("expected");
                                                     }}}});
  } catch (const std::domain_error&) {
    return stopped ? 0 : 1;
  }
  return 1;
} catch (const std::exception& error) {
  std::puts(error.what());
  return 1;
}
