#pragma once

#include <ctime>

#include "fmala/core/parallel.hpp"
#include "fmala/run/chains/chain_run.hpp"

namespace fmala::detail {

/// The chains first, first + stride, ... of a job: all of them, or one MPI rank's share.
class ChainGroup {
 public:
  /// Whatever can be refused is refused here, before any file is touched.
  [[gnu::cold]] explicit ChainGroup(const Job& job, Index first = 0, Index stride = 1)
      : job_(job), options_(job.options), first_(first), stride_(stride) {
    for (Index k = first; k < options_.chains; k += stride)
      runs_.push_back(std::make_unique<ChainRun>(job, k, locks_));
    // Making a chain checks the sampler's settings, and any stored tuning. The others wait for
    // their turn, to save memory.
    try {
      Progress progress(1, options_.progress && first == 0, {}, options_.on_progress);
      const Polling polling([&] {
        progress.search_for_start();
        if (options_.stop.stop_requested()) throw Abandoned();
      });
      job.plan();
      if (std::none_of(runs_.begin(), runs_.end(),
                       [](const auto& run) { return run->has_checkpoint(); }))
        job.require_room(count(runs_), options_.threads > 0 ? options_.threads : usable_cores());
      for (const auto& run : runs_) {
        if (run == runs_.front() || run->has_checkpoint()) run->prepare();
      }
    } catch (const Abandoned&) {
      // No chain will start.
    }
  }

  /// An error in one chain sets `aborted`; the others then save their state and stop.
  void run(Index draws, std::atomic<bool>& aborted, bool show_progress,
           const std::function<void()>& heartbeat = {}) {
    Progress progress(static_cast<double>(runs_.size()) *
                          static_cast<double>(options_.warmup + draws * options_.thin),
                      show_progress, heartbeat, options_.on_progress);
    if (job_.is_planned() && job_.plan().share_warm_up) share_warm_up(draws, aborted, progress);
    for (const auto& run : runs_) {
      run->discard_earlier();
      progress.skip(run->steps_done());
    }
    parallel_for(count(runs_), options_.threads, aborted,
                 [&](Index k) { runs_[k]->run(draws, progress, aborted); });
  }

  Records records() const {
    Records all;
    for (const auto& run : runs_) all.push_back(&run->record());
    return all;
  }

  void transfer_records(Archive& archive) {
    for (const auto& run : runs_) run->record().transfer_with_tuning(archive);
  }

  std::vector<ChainRecord> finish() {
    std::vector<ChainRecord> all;
    for (const auto& run : runs_) {
      run->finish();
      all.push_back(std::move(run->record()));
    }
    return all;
  }

 private:
  /// Each rank does all of it, so that the draws do not depend on the ranks. If it is interrupted,
  /// so is every chain before it starts.
  [[gnu::cold]] void share_warm_up(Index draws, const std::atomic<bool>& aborted,
                                   Progress& progress) {
    std::vector<Start> starts = starts_of(options_);
    std::vector<ChainRun*> waiting;
    for (Index k = 0; k < count(runs_); ++k) {
      std::optional<Start> own = runs_[k]->start_needed(draws);
      if (!own) continue;
      starts[first_ + k * stride_] = std::move(*own);
      waiting.push_back(runs_[k].get());
    }
    if (waiting.empty()) return;
    const std::clock_t before = std::clock();
    try {
      const Polling polling([&] {
        progress.search_for_start("warm-up");
        if (options_.stop.stop_requested() || aborted) throw Abandoned();
      });
      job_.plan().share_warm_up(starts);
    } catch (const Abandoned&) {
      return;
    }
    const double seconds = static_cast<double>(std::clock() - before) / CLOCKS_PER_SEC;
    for (ChainRun* run : waiting)
      run->record().statistics.timing.warmup_seconds +=
          seconds / static_cast<double>(waiting.size());
  }

  const Job& job_;
  const Options& options_;
  Index first_, stride_;
  FolderLocks locks_;
  std::vector<std::unique_ptr<ChainRun>> runs_;
};

}  // namespace fmala::detail
