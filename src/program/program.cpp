#include "program/program.hpp"

#include <csignal>
#include <fmala/core/poll.hpp>
#include <fmala/output/csv_sink.hpp>
#include <fmala/output/npy_sink.hpp>
#include <fmala/output/summary_csv.hpp>
#include <fmala/run/chains/checkpoint.hpp>
#include <fmala/run/plots.hpp>
#include <iomanip>
#include <iostream>

namespace example {
namespace {

using fmala::Index;

const fmala::StopToken interrupted;

extern "C" void on_interrupt(int /*signal*/) { interrupted.request_stop(); }

/// Ends a program that was stopped before any chain had started, and so has nothing to report.
struct NothingDrawn : std::exception {};

/// Any chain may be the first to finish its search for a start.
bool has_checkpoint(const std::filesystem::path& folder) {
  std::error_code missing;
  for (const auto& entry : std::filesystem::directory_iterator(folder, missing)) {
    if (entry.path().extension() == ".checkpoint") return true;
  }
  return false;
}

/// Every value from the streamed moments and the snapshots; the kept ones from all their draws.
fmala::Summary summarise_all(const fmala::Fit& fit, const fmala::Summary& kept) {
  const fmala::Moments moments = fit.moments();
  const fmala::Matrix snapshots = fit.snapshots();
  fmala::Matrix column(snapshots.rows(), 1);
  fmala::Summary all;
  auto next = kept.rows.begin();
  for (Index i = 0; i < moments.mean.size(); ++i) {
    fmala::detail::poll_at(i);
    const std::string& name = fit.value_names()[i];
    if (next != kept.rows.end() && next->name == name) {
      all.rows.push_back(*next++);
      continue;
    }
    std::copy_n(snapshots.data() + i * column.size(), column.size(), column.data());
    all.rows.push_back({name, moments.mean[i], moments.sd[i], moments.mcse[i],
                        fmala::quantile(column, 0.05), fmala::quantile(column, 0.5),
                        fmala::quantile(column, 0.95)});
  }
  return all;
}

void print_speed(const fmala::Fit& fit, const fmala::Summary& kept) {
  double steps = 0;
  double accepted = 0;
  for (Index k = 0; k < fit.chains(); ++k) {
    steps += static_cast<double>(fit.chain(k).steps);
    accepted += static_cast<double>(fit.chain(k).count(fmala::Rejection::none));
  }
  const fmala::Timing time = fit.timing();
  std::cout << std::fixed << std::setprecision(2) << fit.sampler() << ": acceptance "
            << accepted / steps << ", warm-up " << time.warmup_seconds << " s and sampling "
            << time.sampling_seconds << " s of one core\n";
  const auto line = [&](const std::string& what, double ess) {
    if (!(ess > 0)) return;
    std::cout << std::setprecision(0) << ess / time.sampling_seconds << " ESS/s, "
              << std::setprecision(1) << steps / ess << " steps per effective draw: " << what
              << '\n';
  };
  line("the median of all " + std::to_string(fit.value_names().size()) + " values",
       fmala::quantile(fit.moments().ess(), 0.5));
  const auto worst =
      std::min_element(kept.rows.begin(), kept.rows.end(),
                       [](const auto& a, const auto& b) { return a.ess_bulk < b.ess_bulk; });
  if (worst != kept.rows.end()) line(worst->name + ", the worst of the table", worst->ess_bulk);
}

}  // namespace

Program::Program(std::string name, const std::string& description,
                 const std::vector<std::string>& samplers, std::string former_default,
                 fmala::Options defaults)
    : CommandLine(description),
      name_(std::move(name)),
      sampler_(samplers.front()),
      former_default_(std::move(former_default)),
      options_(std::move(defaults)) {
  add("--sampler", sampler_, "The sampler", samplers);
  add("--chains", options_.chains, "Number of chains");
  add("--warmup", options_.warmup, "Warm-up steps per chain");
  add("--draws", options_.draws, "Draws per chain");
  add("--thin", options_.thin, "Steps per draw");
  add("--seed", options_.seed, "Random seed");
  add("--threads", options_.threads, "Threads; 0 for one per core");
  add("--output", output_, "Folder for the results; by default a new one under output/");
  add("--save-all", save_all_, "Also write every draw of every value, as .npy files");
  add("--resume", options_.checkpoints.resume,
      "Continue the run in the output folder; more --draws extends it");
  add("--overwrite", options_.overwrite, "Replace results that are in the output folder");
  add("--checkpoint-seconds", options_.checkpoints.every_seconds, "Time between checkpoints");
}

int Program::main(int argc, char** argv, const std::function<void()>& body) {
  std::signal(SIGINT, on_interrupt);
  std::signal(SIGTERM, on_interrupt);
  std::signal(SIGXFSZ, SIG_IGN);  // a file size limit is then an error like a full disk
  return run(argc, argv, [&] {
    if (!resuming_option_.empty() && given(resuming_option_) && !options_.overwrite &&
        has_checkpoint(output_))
      options_.checkpoints.resume = true;
    choose_folder();
    if (!given("--sampler") && stored("sampler").value_or("auto") != "auto")
      sampler_ = former_default_;
    try {
      const fmala::detail::Polling polling([&] {
        status_.show();
        if (interrupted.stop_requested()) throw fmala::detail::Abandoned();
      });
      body();
    } catch (const fmala::detail::Abandoned&) {
      // Reading and reporting can both be done again.
    } catch (const NothingDrawn&) {
      // With --overwrite, these would describe draws that are gone.
      for (const char* file : {"summary.csv", "diagnostics.svg"})
        std::filesystem::remove(folder_ / file);
    }
    status_.set("");
    if (!interrupted.stop_requested()) return 0;
    std::cout << "Stopped. Add --resume to the same command to continue.\n";
    return 130;
  });
}

void Program::choose_folder() {
  namespace fs = std::filesystem;
  const bool resume = options_.checkpoints.resume;
  constexpr Index part = fmala::detail::FolderLock::report;
  if (output_.empty()) {
    const auto numbered = [&](int k) {
      return fs::path("output") / (k == 1 ? name_ : name_ + '-' + std::to_string(k));
    };
    int unused = 1;
    while (fs::exists(numbered(unused))) ++unused;
    const bool fresh = !resume && !options_.overwrite;
    // Runs that start together each get a folder of their own.
    while (fresh && !lock_.emplace(numbered(unused)).try_take(part)) ++unused;
    folder_ = numbered(fresh ? unused : std::max(unused - 1, 1));
    if (!fresh) lock_.emplace(folder_).take(part);
    return;
  }
  folder_ = output_;
  lock_.emplace(folder_).take(part);
  const bool started = has_checkpoint(folder_);
  if (!options_.overwrite && (started ? !resume : fs::exists(folder_ / "summary.csv"))) {
    throw std::runtime_error("'" + output_ + "' already holds results; " +
                             (started ? "add --resume to continue them, " : "add ") +
                             "--overwrite to replace them, or choose another --output");
  }
}

std::optional<std::string> Program::stored(std::string_view setting) const {
  if (!options_.checkpoints.resume) return {};
  return fmala::detail::stored_setting(folder_, options_.chains, setting);
}

fmala::Options Program::options(Index leading, Index size) const {
  std::vector<Index> kept(leading);
  std::iota(kept.begin(), kept.end(), 0);
  for (Index k = 0; k < 10 && size > leading; ++k)
    kept.push_back(leading + (size - leading - 1) * k / 9);
  kept.erase(std::unique(kept.begin(), kept.end()), kept.end());

  fmala::Options options = options_;
  options.keep = kept;
  // About 500 whole states in all, for quantiles, and fewer if they would take over 400 MB.
  options.snapshots = std::max<Index>(
      std::min<Index>(640, 50'000'000 / size) / std::max<Index>(options.chains, 1), 2);
  options.sinks = {fmala::csv_sink(folder_, kept)};
  if (save_all_) options.sinks.push_back(fmala::npy_sink(folder_));
  options.checkpoints.folder = folder_;
  options.stop = interrupted;
  return options;
}

fmala::Summary Program::report(const fmala::Fit& fit) const {
  if (fit.stopped() && !has_checkpoint(folder_)) throw NothingDrawn();
  const fmala::Summary kept = fit.summary();
  std::cout << kept << '\n';
  if (!fit.stopped()) print_speed(fit, kept);
  fmala::Summary all = summarise_all(fit, kept);
  fmala::write_csv(all, folder_ / "summary.csv");
  fmala::plot_diagnostics(
      fit, folder_ / "diagnostics.svg",
      {fit.names().begin(), fit.names().begin() + std::min<Index>(4, std::ssize(fit.names()))});
  std::cout << "Results are in " << folder_.string() << '\n';
  return all;
}

}  // namespace example
