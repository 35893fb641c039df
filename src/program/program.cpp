#include "program/program.hpp"

#include <fmala/core/poll.hpp>
#include <fmala/core/system/process.hpp>
#include <fmala/output/checkpoint.hpp>
#include <fmala/output/csv_sink.hpp>
#include <fmala/output/npy_sink.hpp>
#include <iostream>

#include "program/earlier_results.hpp"
#include "program/report.hpp"

namespace fmala::command {
namespace {

const StopToken interrupted;

void on_interrupt() { interrupted.request_stop(); }

/// Ends a program that was stopped before any chain had started, and so has nothing to report.
struct NothingDrawn : std::exception {};

}  // namespace

Program::Program(std::string name, const std::string& description,
                 const std::vector<std::string>& samplers, std::string former_default,
                 Options defaults)
    : CommandLine(description),
      name_(std::move(name)),
      sampler_(samplers.front()),
      former_default_(std::move(former_default)),
      options_(std::move(defaults)) {
  add("--sampler", sampler_, "The sampler", samplers);
  add("--plan", shows_plan_, "Also print each move and the metric, with the reason for it");
  add("--moves", options_.moves,
      "In place of those of the plan, as in --moves carrying trajectory");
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
  fmala::detail::os::on_request_to_stop<on_interrupt>();
  return run(argc, argv, [&] {
    if (!resuming_option_.empty() && given(resuming_option_) && !options_.overwrite &&
        has_checkpoint(detail::path_of(output_)))
      options_.checkpoints.resume = true;
    if (!output_.empty() && only_reads_ && only_reads_(detail::path_of(output_))) {
      lock_.emplace(folder_ = detail::path_of(output_)).take(detail::FolderLock::report);
    } else {
      folder_ = claim_folder(output_, name_, options_, lock_);
    }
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
    } catch (const formula::Stopped&) {
      // Likewise.
    } catch (const NothingDrawn&) {
      // There is nothing to report.
    }
    status_.set("");
    if (!interrupted.stop_requested()) return 0;
    std::cout << "Stopped. Add --resume to the same command to continue.\n";
    return 130;
  });
}

std::optional<std::string> Program::stored(std::string_view setting) const {
  if (!options_.checkpoints.resume) return {};
  return fmala::detail::stored_setting(folder_, options_.chains, setting);
}

formula::Monitor Program::monitor() {
  return {interrupted, [this](std::string_view phase, double /*share*/) {
            if (phase != status_.phase()) status_.set(std::string(phase));
            status_.show();
          }};
}

Options Program::given_options() const {
  Options options = options_;
  if (save_all_) options.sinks.push_back(npy_sink(folder_));
  options.checkpoints.folder = folder_;
  options.stop = interrupted;
  return options;
}

void Program::add_chain_sink(Options& options, SinkFactory sink,
                             std::vector<std::string> results) const {
  results.insert(results.end(), {"summary.csv", "diagnostics.svg"});
  options.sinks.insert(options.sinks.begin(),
                       resumes() ? sink : clearing_first(sink, folder_, std::move(results)));
}

Options Program::options(Index leading, Index size) const {
  std::vector<Index> kept(leading);
  std::iota(kept.begin(), kept.end(), 0);
  for (Index k = 0; k < 10 && size > leading; ++k)
    kept.push_back(leading + (size - leading - 1) * k / 9);
  kept.erase(std::unique(kept.begin(), kept.end()), kept.end());

  Options options = given_options();
  options.keep = kept;
  // About 500 whole states in all, for quantiles, and fewer if they would take over 400 MB.
  options.snapshots = std::max<Index>(
      std::min<Index>(640, 50'000'000 / size) / std::max<Index>(options.chains, 1), 2);
  add_chain_sink(options, csv_sink(folder_, kept));
  return options;
}

Summary Program::report(const Fit& fit, const std::function<Summary()>& summarise) const {
  if (fit.stopped() && !has_checkpoint(folder_)) throw NothingDrawn();
  if (shows_plan_) std::cout << fit.plan() << '\n';
  return write_report(fit, summarise ? summarise() : fit.summary(), folder_);
}

}  // namespace fmala::command
