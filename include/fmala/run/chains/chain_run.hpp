#pragma once

#include "fmala/core/poll.hpp"
#include "fmala/output/folder_lock.hpp"
#include "fmala/output/sealed_file.hpp"
#include "fmala/run/chains/progress.hpp"
#include "fmala/run/chains/reporter.hpp"

namespace fmala::detail {

/// One chain from its start, or its checkpoint, to its last draw.
class ChainRun {
 public:
  /// Locks its folders and checks whatever is in them, and changes none of it.
  [[gnu::cold]] ChainRun(const Job& job, Index index, FolderLocks& locks)
      : job_(job),
        options_(job.options),
        index_(index),
        rng_(options_.seed, index),
        record_(job.blank_record()),
        sink_positions_(options_.sinks.size()) {
    const auto lock = [&locks, index](const std::filesystem::path& folder) {
      locks.take(folder, index);
    };
    if (checkpointing()) lock(options_.checkpoints.folder);
    if (checkpointing() && options_.checkpoints.resume && file_exists(checkpoint_path())) {
      load();
    } else if (checkpointing() && !options_.overwrite) {
      refuse_to_overwrite(checkpoint_path());
    }
    for (std::size_t k = 0; k < options_.sinks.size(); ++k) {
      sinks_.push_back(
          options_.sinks[k]({job.names, job.problem.sampler, index, options_.chains,
                             options_.warmup, options_.thin, options_.seed, options_.overwrite,
                             started_, record_.statistics.draws, sink_positions_[k], lock}));
      if (!sinks_.back()) fail({"fmala::sample: Options::sinks[", k, "] made no sink"});
    }
  }

  void prepare() {
    if (!chain_) chain_ = job_.problem.make_chain();
  }

  /// Removes this chain's earlier output, if it is to be overwritten and not resumed.
  void discard_earlier() {
    if (started_ || !options_.overwrite) return;
    if (checkpointing()) remove_file(checkpoint_path());
    for (const auto& sink : sinks_) sink->discard();
  }

  Index steps_done() const { return warmed_ + record_.statistics.steps; }

  ChainRecord& record() { return record_; }

  /// Goes on to so many draws. Unless they are the most that it may take, it can then go on again.
  void run(Index draws, Progress& progress, const std::atomic<bool>& aborted) {
    const auto interrupted = [&] {
      return options_.stop.stop_requested() || aborted.load(std::memory_order_relaxed);
    };
    if (!started_ && interrupted()) return;
    watch_ = {};
    charged_ = saved_at_ = 0;
    if (!started_ && !start(progress, interrupted)) return;
    if (!reporter_) {
      for (const auto& sink : sinks_) sink->open();
      reporter_.emplace(job_, sinks_);
    }
    record_.kept.reserve(draws * record_.kept_per_draw);
    record_.snapshots.reserve(options_.snapshots * record_.values_per_snapshot);

    const bool whole = advance(draws, progress, interrupted);
    note_tuning();
    if (whole) save();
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

  /// Restores the chain from the bytes of a checkpoint file.
  [[gnu::cold]] void restore(std::string_view file) {
    Archive archive(unseal(file, checkpoint_format));
    prepare();
    transfer(archive);
    started_ = true;
    const ChainStatistics& done = record_.statistics;
    if (!archive.exhausted() || warmed_ > options_.warmup ||
        done.steps / options_.thin != done.draws)
      Archive::damaged("steps");
    if (done.steps > job_.most_draws() * options_.thin) {
      fail<std::runtime_error>({"it already holds ", done.draws, " draws, more than the ",
                                job_.most_draws(), " asked for"});
    }
  }

 private:
  bool checkpointing() const { return !options_.checkpoints.folder.empty(); }
  std::filesystem::path checkpoint_path() const {
    return detail::checkpoint_path(options_.checkpoints.folder, index_);
  }

  /// False if it was interrupted. The chain has then written nothing, and a resumed run repeats the
  /// search with the same random numbers.
  bool start(Progress& progress, const std::function<bool()>& interrupted) {
    try {
      const Polling polling([&] {
        progress.search_for_start();
        if (interrupted()) throw Abandoned();
      });
      prepare();
      Vector initial = options_.initial.for_chain(index_);
      if (job_.problem.convert_initial && initial.size() == job_.problem.dimension)
        job_.problem.convert_initial(initial);
      record_.warning = chain_->start(initial, rng_);
    } catch (const Abandoned&) {
      chain_.reset();
      return false;
    }
    started_ = true;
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
    const Index total = options_.warmup + draws * options_.thin;
    for (Index burst = 1; steps_done() < total && !interrupted();) {
      const bool warming = warmed_ < options_.warmup;
      const Index steps = std::min(burst, (warming ? options_.warmup : total) - steps_done());
      for (Index k = 0; k < steps && !interrupted(); ++k)
        warming ? chain_->warm_up(warmed_++, rng_) : sample();
      burst =
          charge(warming) < 1e-3 ? std::min<Index>(2 * burst, 4096) : std::max<Index>(burst / 2, 1);
      progress.advance(steps, warming);
      if (charged_ >= saved_at_ + options_.checkpoints.every_seconds) save();
    }
  }

  void sample() {
    const StepInfo info = chain_->step(rng_);
    const Vector& values = reporter_->add_step(info, chain_->position(), record_);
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
      sink->write({row, chain_->log_density(), info.acceptance_probability, chain_->step_size()});
  }

  /// Adds the time since the last call to warm-up or to sampling, and returns it.
  double charge(bool warming) {
    const double elapsed = watch_.seconds() - charged_;
    charged_ += elapsed;
    Timing& timing = record_.statistics.timing;
    (warming ? timing.warmup_seconds : timing.sampling_seconds) += elapsed;
    return elapsed;
  }

  void note_tuning() {
    record_.statistics.step_size = chain_->step_size();
    record_.tuning = chain_->tuning();
    record_.collapsed = chain_->collapsed() ? 1 : 0;
  }

  void save() {
    if (!checkpointing()) return;
    for (std::size_t k = 0; k < sinks_.size(); ++k) sink_positions_[k] = sinks_[k]->flush();
    write_checkpoint();
  }

  [[gnu::cold]] void write_checkpoint() {
    if (!checkpointing()) return;
    const Polling uninterrupted([] {});
    write_sealed(checkpoint_path(), checkpoint_format,
                 [&](Archive& archive) { transfer(archive); });
    saved_at_ = charged_ = watch_.seconds();
  }

  [[gnu::cold]] void load() {
    const std::string file = File(checkpoint_path(), O_RDONLY).read(~std::uint64_t{0});
    try {
      restore(file);
    } catch (const std::exception& error) {
      fail<std::runtime_error>(
          {"fmala::sample: cannot resume from the checkpoint '", checkpoint_path().native(),
           "': ", error.what(),
           ". No file was changed; repeat the settings of that run, or start in another folder"});
    }
  }

  [[gnu::cold]] void transfer(Archive& archive) {
    const auto optional = [](const std::optional<double>& value) {
      return value ? number(*value) : "default";
    };
    std::string initial;
    for (const Vector& point : options_.initial.points())
      initial.append(reinterpret_cast<const char*>(point.data()), sizeof(double) * point.size());
    std::uint32_t names = 0;
    for (const std::string& name : job_.names) names = crc32("\n", crc32(name, names));
    const std::string_view kept(reinterpret_cast<const char*>(job_.kept.data()),
                                sizeof(Index) * job_.kept.size());

    const auto same = [&](std::string_view name, Piece value) {
      transfer_setting(archive, name, join({value}));
    };
    same("label", options_.checkpoints.label);
    same("dimension", job_.problem.dimension);
    same("sampler", job_.problem.sampler);
    same("tuning", job_.problem.settings);
    same("seed", std::to_string(options_.seed));
    same("chain", index_);
    same("chains", options_.chains);
    same("warmup", options_.warmup);
    same("thin", options_.thin);
    same("initial", crc32(initial));
    same("find_start", options_.find_start);
    same("target_acceptance", optional(options_.target_acceptance));
    same("short_steps", optional(options_.short_steps));
    same("field_steps", options_.field_steps);
    same("names", names);
    same("keep", crc32(kept));
    same("snapshots", options_.snapshots);
    same("sinks", options_.sinks.size());

    chain_->transfer(archive);
    archive.count("warmed", warmed_);
    rng_.transfer(archive);
    record_.transfer(archive);
    for (std::uint64_t& position : sink_positions_) archive.field("sink_position", position);
  }

  const Job& job_;
  const Options& options_;
  Index index_;
  Rng rng_;
  ChainRecord record_;
  std::unique_ptr<Chain> chain_;
  bool started_ = false;  // or restored
  Index warmed_ = 0;
  std::vector<std::uint64_t> sink_positions_;
  std::vector<std::unique_ptr<Sink>> sinks_;
  std::optional<Reporter> reporter_;  // once the sinks are open
  Vector row_;
  Stopwatch watch_;
  double charged_ = 0;
  double saved_at_ = 0;
};

}  // namespace fmala::detail
