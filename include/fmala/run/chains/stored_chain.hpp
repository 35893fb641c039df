#pragma once

#include "fmala/run/chains/job.hpp"

namespace fmala::detail {

/// All that a checkpoint holds of a chain. Any later release can read it up to `tuned_for`. What
/// follows belongs to the moves, and is passed over by a chain that has others.
struct StoredChain {
  [[gnu::cold]] StoredChain(const Job& job, Index index)
      : rng(job.options.seed, index),
        record(job.blank_record()),
        sink_positions(job.options.sinks.size()),
        job_(job),
        index_(index) {}

  StoredPosition at;
  Index warmed = 0;  // steps of warm-up that are done
  Rng rng;
  ChainRecord record;
  std::vector<std::uint64_t> sink_positions;
  std::string tuned_for;

  /// Reading refuses a checkpoint of another run or model.
  [[gnu::cold]] void transfer(Archive& archive) {
    const Problem& problem = job_.problem;
    transfer_setting(archive, "label", job_.options.checkpoints.label);
    std::optional<FirstFormat> first;
    if (archive.reading() && FirstFormat::is_next(archive)) first.emplace(problem.former_scales);
    if (!first) transfer_setting(archive, "origin", problem.origin.text());
    transfer_setting(archive, "dimension", join({problem.dimension}));
    transfer_setting(archive, "sampler", problem.sampler);
    first ? first->read_tuning(archive, problem.settings)
          : transfer_setting(archive, "tuning", problem.settings);
    transfer_options(archive, first.has_value());
    if (first) at = first->read_chain(archive, problem.dimension, problem.log_density);
    if (!first) transfer_position(archive);
    archive.count("warmed", warmed);
    rng.transfer(archive);
    record.transfer(archive);
    for (std::uint64_t& position : sink_positions) archive.field("sink_position", position);
    if (!first) archive.field("tuned_for", tuned_for);
    for (Index k = 0; k < count(record.snapshots) && first && problem.rows; k += problem.dimension)
      first->migrate(&record.snapshots[k]);

    const ChainStatistics& done = record.statistics;
    if (warmed > job_.options.warmup || done.steps / job_.options.thin != done.draws)
      Archive::damaged("steps");
    if (done.steps > job_.most_draws() * job_.options.thin)
      fail<std::runtime_error>({"it already holds ", done.draws, " draws, more than the ",
                                job_.most_draws(), " asked for"});
  }

 private:
  void transfer_position(Archive& archive) {
    at.position.resize(job_.problem.dimension);
    archive.field("position", at.position);
    archive.field("log_density_offset", at.offset);
    if (!all_finite(at.position)) Archive::damaged("position");
    const double now = job_.problem.log_density(at.position);
    double stored = now;
    archive.field("log_density", stored);
    if (archive.reading()) require_same_density(stored, now, job_.problem.dimension);
  }

  void transfer_options(Archive& archive, bool first_format) const {
    const Options& options = job_.options;
    const auto optional = [](const std::optional<double>& value) {
      return value ? number(*value) : "default";
    };
    std::string initial;
    for (const Vector& point : options.initial.points())
      initial.append(reinterpret_cast<const char*>(point.data()), sizeof(double) * point.size());
    std::uint32_t names = 0;
    for (const std::string& name : job_.names) names = crc32("\n", crc32(name, names));
    const std::string_view kept(reinterpret_cast<const char*>(job_.kept.data()),
                                sizeof(Index) * job_.kept.size());

    const auto same = [&](std::string_view name, Piece value) {
      transfer_setting(archive, name, join({value}));
    };
    same("seed", std::to_string(options.seed));
    same("chain", index_);
    same("chains", options.chains);
    same("warmup", options.warmup);
    same("thin", options.thin);
    same("initial", crc32(initial));
    same("find_start", options.find_start);
    same("target_acceptance", optional(options.target_acceptance));
    same("short_steps", optional(options.short_steps));
    same("field_steps", options.field_steps);
    same("names", names);
    same("keep", crc32(kept));
    same("snapshots", options.snapshots);
    same("sinks", options.sinks.size());
    std::string moves;
    for (const std::string& name : options.moves) moves += (moves.empty() ? "" : ", ") + name;
    if (!first_format) same("moves", moves);
  }

  const Job& job_;
  Index index_;
};

}  // namespace fmala::detail
