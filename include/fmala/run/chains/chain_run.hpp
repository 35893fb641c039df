#pragma once

#include "fmala/core/poll.hpp"
#include "fmala/output/folder_lock.hpp"
#include "fmala/output/progress.hpp"
#include "fmala/run/chains/chain.hpp"
#include "fmala/run/chains/reporter.hpp"
#include "fmala/run/chains/stored_chain.hpp"

namespace fmala::detail {

/// One chain from its start, or its checkpoint, to its last draw.
class ChainRun {
 public:
  /// Locks its folders and checks whatever is in them, and changes none of it.
  [[gnu::cold]] ChainRun(const Job& job, Index index, FolderLocks& locks)
      : job_(job), options_(job.options), index_(index), stored_(job, index) {
    const auto lock = [&locks, index](const std::filesystem::path& folder) {
      locks.take(folder, index);
    };
    if (checkpointing()) lock(options_.checkpoints.folder);
    if (checkpointing() && options_.checkpoints.resume && file_exists(checkpoint_path())) {
      const std::string file = File(checkpoint_path()).read(~std::uint64_t{0});
      resuming([&] { restore(file); });
    } else if (checkpointing() && !options_.overwrite) {
      refuse_to_overwrite(checkpoint_path());
    }
    for (std::size_t k = 0; k < options_.sinks.size(); ++k) {
      sinks_.push_back(options_.sinks[k](
          {job.names, job.problem.sampler, index, options_.chains, options_.warmup, options_.thin,
           options_.seed, options_.overwrite, has_checkpoint_, record_.statistics.draws,
           stored_.sink_positions[k], lock}));
      if (!sinks_.back()) fail({"fmala::sample: Options::sinks[", k, "] made no sink"});
    }
  }

  /// Makes the chain, with its stored tuning if that is for the same moves.
  [[gnu::cold]] void prepare() {
    if (chain_) return;
    auto chain = std::make_unique<Chain>(job_.problem, job_.plan(), options_.warmup, index_);
    started_ = has_checkpoint_ && stored_.tuned_for == job_.plan().signature();
    if (started_) {
      resuming([&] {
        Archive archive(stored_moves_);
        chain->transfer(archive, std::exchange(stored_.at.position, {}));
        if (!archive.exhausted()) Archive::damaged("moves");
      });
    }
    if (!started_) stored_.warmed = 0;
    stored_moves_ = std::string();
    chain_ = std::move(chain);
  }

  bool has_checkpoint() const { return has_checkpoint_; }

  /// Nothing if it has started, or already has so many draws. A stored chain whose tuning was of no
  /// use starts where it was.
  std::optional<Start> start_needed(Index draws) const {
    if (started_ || record_.statistics.steps >= draws * options_.thin) return {};
    return has_checkpoint_ ? Start{stored_.at.position, false} : start_of(index_, options_);
  }

  /// Removes this chain's earlier output, if it is to be overwritten and not resumed.
  void discard_earlier() {
    if (has_checkpoint_ || !options_.overwrite) return;
    if (checkpointing()) remove_file(checkpoint_path());
    for (const auto& sink : sinks_) sink->discard();
  }

  Index steps_done() const { return stored_.warmed + record_.statistics.steps; }

  ChainRecord& record() { return record_; }

  /// Goes on to so many draws. Unless they are the most that it may take, it can then go on again.
  void run(Index draws, Progress& progress, const std::atomic<bool>& aborted) {
    const auto interrupted = [&] {
      return options_.stop.stop_requested() || aborted.load(std::memory_order_relaxed);
    };
    if (!started_ && interrupted()) return;
    watch_ = {};
    charged_ = saved_at_ = 0;
    if (std::optional<Start> own = start_needed(draws); own && !start(*own, progress, interrupted))
      return;
    if (!reporter_) {
      for (const auto& sink : sinks_) sink->open();
      reporter_.emplace(job_, sinks_);
    }
    record_.kept.reserve(draws * record_.kept_per_draw);
    record_.snapshots.reserve(options_.snapshots * record_.values_per_snapshot);

    if (started_) {
      const bool whole = advance(draws, progress, interrupted);
      chain_->describe(record_);
      if (whole) save();
    }
    if (record_.statistics.draws < draws || draws == job_.most_draws()) finish();
  }

  /// Closes the sinks, if they are open.
  void finish() {
    if (!reporter_) return;
    reporter_.reset();
    for (const auto& sink : sinks_) sink->close(record_.statistics.timing);
    sinks_.clear();
    chain_.reset();
  }

  /// Takes the bytes of a checkpoint file.
  [[gnu::cold]] void restore(std::string_view file) {
    Archive archive(unseal(file, checkpoint_format));
    stored_.transfer(archive);
    stored_moves_ = archive.unread();
    has_checkpoint_ = true;
  }

 private:
  bool checkpointing() const { return !options_.checkpoints.folder.empty(); }
  std::filesystem::path checkpoint_path() const {
    return detail::checkpoint_path(options_.checkpoints.folder, index_);
  }

  /// False if it was interrupted. The chain has then written nothing, and a resumed run repeats the
  /// search with the same random numbers.
  bool start(Start& from, Progress& progress, const std::function<bool()>& interrupted) {
    try {
      const Polling polling([&] {
        progress.search_for_start();
        if (interrupted()) throw Abandoned();
      });
      prepare();
      record_.warning = chain_->start(std::move(from.initial), from.search, rng_);
    } catch (const Abandoned&) {
      chain_.reset();
      return false;
    }
    if (job_.plan().share_warm_up) progress.skip(stored_.warmed = options_.warmup);
    record_.tuned_again = has_checkpoint_ ? 1 : 0;
    stored_.tuned_for = job_.plan().signature();
    started_ = has_checkpoint_ = true;
    charge(true);
    // A checkpoint exists before any sink's file does. So a resumed run may rewrite the files of
    // a chain that has one, and must refuse to touch those of a chain that has none.
    write_checkpoint();
    return true;
  }

  /// Steps to the end, or to an interruption. False if a step was too slow to wait for and was
  /// abandoned. The last checkpoint then stands, as after a crash.
  bool advance(Index draws, Progress& progress, const std::function<bool()>& interrupted) {
    constexpr double patience = 2;  // seconds
    std::optional<Stopwatch> waiting;
    const Polling polling([&] {
      if (!interrupted()) return;
      if (!waiting) waiting.emplace();
      if (waiting->seconds() > patience) throw Abandoned();
    });
    try {
      take_steps(draws, progress, interrupted);
    } catch (const Abandoned&) {
      return false;
    }
    return true;
  }

  void take_steps(Index draws, Progress& progress, const std::function<bool()>& interrupted) {
    // The clock is read about once a millisecond, however short a step is.
    const Index total = draws * options_.thin;
    for (Index burst = 1; record_.statistics.steps < total && !interrupted();) {
      const bool warming = stored_.warmed < options_.warmup;
      const Index steps = std::min(
          burst, warming ? options_.warmup - stored_.warmed : total - record_.statistics.steps);
      for (Index k = 0; k < steps && !interrupted(); ++k)
        warming ? chain_->warm_up(stored_.warmed++, rng_) : sample();
      burst =
          charge(warming) < 1e-3 ? std::min<Index>(2 * burst, 4096) : std::max<Index>(burst / 2, 1);
      progress.advance(steps, warming);
      if (charged_ >= saved_at_ + options_.checkpoints.every_seconds) save();
    }
  }

  void sample() {
    const StepInfo info = chain_->step(rng_);
    const Vector& values = reporter_->add_step(info, chain_->state().position, record_);
    if (record_.statistics.steps % options_.thin != 0) return;

    if (!options_.derived.empty()) {
      row_.resize(count(job_.names));
      std::copy_n(values.data(), job_.values, row_.data());
      for (Index k = 0; k < count(options_.derived); ++k)
        row_[job_.values + k] = options_.derived[k].function(values);
    }
    const Vector& row = options_.derived.empty() ? values : row_;
    for (const Index column : job_.kept) record_.kept.push_back(row[column]);
    ++record_.statistics.draws;
    for (const auto& sink : sinks_)
      sink->write({row, chain_->state().log_density + stored_.at.offset,
                   info.acceptance_probability, chain_->step_size(),
                   info.rejection == Rejection::non_finite_proposal});
  }

  /// Adds the time since the last call to warm-up or to sampling, and returns it.
  double charge(bool warming) {
    const double elapsed = watch_.seconds() - charged_;
    charged_ += elapsed;
    Timing& timing = record_.statistics.timing;
    (warming ? timing.warmup_seconds : timing.sampling_seconds) += elapsed;
    return elapsed;
  }

  void save() {
    if (!checkpointing()) return;
    for (std::size_t k = 0; k < sinks_.size(); ++k) stored_.sink_positions[k] = sinks_[k]->flush();
    write_checkpoint();
  }

  [[gnu::cold]] void write_checkpoint() {
    if (!checkpointing()) return;
    const Polling uninterrupted([] {});
    stored_.at.position = chain_->state().position;
    write_sealed(checkpoint_path(), checkpoint_format, [&](Archive& archive) {
      stored_.transfer(archive);
      chain_->transfer(archive, stored_.at.position);
    });
    stored_.at.position = Vector();
    saved_at_ = charged_ = watch_.seconds();
  }

  /// Does `read`, whose failure is an error that names the checkpoint.
  [[gnu::cold]] void resuming(const std::function<void()>& read) const {
    try {
      read();
    } catch (const std::exception& error) {
      fail<std::runtime_error>(
          {"fmala::sample: cannot resume from the checkpoint '", text_of(checkpoint_path()),
           "': ", error.what(),
           ". No file was changed; repeat the settings of that run, or start in another folder"});
    }
  }

  const Job& job_;
  const Options& options_;
  Index index_;
  StoredChain stored_;
  Rng& rng_ = stored_.rng;
  ChainRecord& record_ = stored_.record;
  std::string stored_moves_;  // the rest of the checkpoint, until `prepare`
  std::unique_ptr<Chain> chain_;
  bool has_checkpoint_ = false;  // or would have, if they were written
  bool started_ = false;         // whether `chain_` can step
  std::vector<std::unique_ptr<Sink>> sinks_;
  std::optional<Reporter> reporter_;  // once the sinks are open
  Vector row_;
  Stopwatch watch_;
  double charged_ = 0;
  double saved_at_ = 0;
};

}  // namespace fmala::detail
