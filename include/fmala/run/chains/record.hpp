#pragma once

#include "fmala/diagnostics/moments.hpp"
#include "fmala/run/moves/move.hpp"

namespace fmala::detail {

/// All that is remembered of one chain.
struct ChainRecord {
  /// The last `row_values` of the values have moments of their own.
  [[gnu::cold]] ChainRecord(Index values, Index row_values, Index snapshot_size, Index columns_kept)
      : values_per_snapshot(snapshot_size),
        kept_per_draw(columns_kept),
        moments(values - row_values),
        row_moments(row_values) {}

  void add_step(const StepInfo& info, const Vector& values, const Vector& snapshot,
                Index most_snapshots) {
    // A no-U-turn trajectory may fail, and still move the chain.
    const Rejection outcome = info.rejection > Rejection::metropolis ? info.rejection
                              : info.accepted                        ? Rejection::none
                                                                     : Rejection::metropolis;
    ++statistics.outcomes.at(static_cast<std::size_t>(outcome));
    stay = info.accepted ? 0 : stay + 1;
    statistics.longest_stay = std::max(statistics.longest_stay, stay);
    moments.add(values);
    ++statistics.steps;
    if (most_snapshots > 0) add_snapshot(snapshot, most_snapshots);
  }

  [[gnu::cold]] void transfer(Archive& archive) {
    archive.count("draws", statistics.draws);
    archive.count("steps", statistics.steps);
    archive.field("final_step_size", statistics.step_size);
    archive.field("outcomes", statistics.outcomes);
    archive.count("longest_stay", statistics.longest_stay);
    archive.count("stay", stay);
    archive.field("warmup_seconds", statistics.timing.warmup_seconds);
    archive.field("sampling_seconds", statistics.timing.sampling_seconds);
    archive.count("collapsed", step_vanished);
    archive.field("warning", warning);
    archive.field("kept", kept);
    archive.count("snapshot_spacing", snapshot_spacing);
    archive.field("snapshots", snapshots);
    moments.transfer(archive);
    if (row_moments.size() > 0) row_moments.transfer(archive);
    const auto holds = [](const std::vector<double>& table, Index rows, Index columns) {
      return columns == 0 ? table.empty()
                          : count(table) % columns == 0 && count(table) / columns == rows;
    };
    if (!holds(kept, statistics.draws, kept_per_draw)) Archive::damaged("kept");
    if (snapshot_spacing < 1 ||
        !(snapshots.empty() ||
          holds(snapshots, statistics.steps / snapshot_spacing, values_per_snapshot))) {
      Archive::damaged("snapshots");
    }
    for (const Index outcome : statistics.outcomes) {
      if (outcome < 0 || outcome > statistics.steps) Archive::damaged("outcomes");
    }
  }

  /// Between ranks. A checkpoint leaves the tuning out, since the chain in it gives that again.
  [[gnu::cold]] void transfer_with_tuning(Archive& archive) {
    transfer(archive);
    Index capped = tuning.length_capped ? 1 : 0;
    archive.count("tuned_again", tuned_again);
    modes.transfer(archive);
    archive.field("proposal", tuning.proposal);
    archive.field("length", tuning.length);
    archive.count("length_capped", capped);
    archive.count("field_steps", tuning.field_steps);
    archive.field("structure", tuning.structure);
    tuning.length_capped = capped != 0;
    Index moves = count(statistics.moves);
    archive.count("moves", moves);
    statistics.moves.resize(moves);
    for (MoveStatistics& own : statistics.moves) {
      archive.field("move", own.name);
      for (double* total : {&own.proposals, &own.accepted, &own.failures, &own.work})
        archive.field("move", *total);
    }
  }

  Index values_per_snapshot;
  Index kept_per_draw;
  ChainStatistics statistics;
  Index stay = 0;
  Index step_vanished = 0;
  Index tuned_again = 0;  // in this call of `sample`
  Tuning tuning;
  Modes modes;
  std::string warning;       // that the derivatives disagree with differences
  std::vector<double> kept;  // by rows
  Index snapshot_spacing = 1;
  std::vector<double> snapshots;  // by rows
  RunningMoments moments, row_moments;

 private:
  /// When they are full, every other snapshot goes; so the spacing does not depend on how long the
  /// chain will be, and a chain can be extended.
  void add_snapshot(const Vector& values, Index most) {
    if (statistics.steps % snapshot_spacing != 0) return;
    const Index held = count(snapshots) / values_per_snapshot;
    if (held >= most) {
      for (Index k = 0; k < held / 2; ++k) {
        std::copy_n(&snapshots[(2 * k + 1) * values_per_snapshot], values_per_snapshot,
                    &snapshots[k * values_per_snapshot]);
      }
      snapshots.resize(held / 2 * values_per_snapshot);
      snapshot_spacing *= 2;
      if (statistics.steps % snapshot_spacing != 0) return;
    }
    snapshots.insert(snapshots.end(), values.data(), values.data() + values_per_snapshot);
  }
};

using Records = std::vector<const ChainRecord*>;

inline Records records_of(const std::vector<ChainRecord>& chains) {
  Records all;
  for (const ChainRecord& record : chains) all.push_back(&record);
  return all;
}

/// The moments of every value.
inline RunningMoments::Pooled pool_moments(const Records& records) {
  const auto pool = [&](RunningMoments ChainRecord::*part) {
    std::vector<const RunningMoments*> sums;
    for (const ChainRecord* record : records) sums.push_back(&(record->*part));
    return RunningMoments::pool(sums, sums[0]->size());
  };
  RunningMoments::Pooled pooled = pool(&ChainRecord::moments);
  if (records[0]->row_moments.size() > 0) pooled.append(pool(&ChainRecord::row_moments));
  return pooled;
}

/// So many draws of one kept value, with a column for each chain that has them.
inline Matrix kept_column(const Records& records, Index draws, Index index) {
  const auto has_them = [&](const ChainRecord* record) {
    return record->statistics.draws >= draws && draws > 0;
  };
  Matrix out(draws, std::count_if(records.begin(), records.end(), has_them));
  double* next = out.data();
  for (const ChainRecord* record : records) {
    for (Index row = 0; row < draws && has_them(record); ++row)
      *next++ = record->kept[row * record->kept_per_draw + index];
  }
  return out;
}

}  // namespace fmala::detail
