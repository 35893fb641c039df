#pragma once

#include <memory>
#include <optional>

#include "fmala/adapt/schedule.hpp"
#include "fmala/core/archive.hpp"
#include "fmala/kernels/kernel.hpp"
#include "fmala/run/chain_record.hpp"
#include "fmala/run/tuning.hpp"

namespace fmala::detail {

/// Where a chain is, in the model's own coordinates.
struct State {
  Vector position;
  double log_density = 0;
  Index chain = 0;
};

/// Where a chain is to begin: at a random point if `initial` is empty.
struct Start {
  Vector initial;
  bool search;  // for the bulk, from there
};

/// What a warm-up from several starts found.
struct Modes {
  Index with_mass = 1;
  Index abandoned = 0;  // starts that led to a mode with none

  void transfer(Archive& archive) {
    archive.count("modes.with_mass", with_mass);
    archive.count("modes.abandoned", abandoned);
  }
};

/// What a chain tells a move or a block of one step of warm-up.
struct WarmUp {
  Index step;
  Schedule schedule;
  double other_work = 0;  // of all else in a draw, in the units of target/work_model.hpp
  double slowest = 0;     // the autocorrelation time of the slowest hyperparameter in this stage
};

/// Some of a chain's coordinates, given the rest, in the form that their moves work on. It owns any
/// metric. It is entered only when other blocks have had their turn, and so can keep what it knows.
class GibbsBlock {
 public:
  GibbsBlock() = default;
  GibbsBlock(const GibbsBlock&) = delete;
  GibbsBlock& operator=(const GibbsBlock&) = delete;
  virtual ~GibbsBlock() = default;

  /// Checks the position, or draws one if it is empty. With `search` it then finds the bulk from
  /// there. Returns a warning, or nothing.
  virtual std::string start(const State& state, bool search, Rng& rng) = 0;
  virtual void enter(const State& state) = 0;
  virtual void leave(State& state) = 0;
  virtual void adapt(const WarmUp& /*warm_up*/, Rng& /*rng*/) {}
  virtual void describe(Tuning& /*tuning*/) const {}
  virtual Modes modes() const { return {}; }
  /// All but what the state holds. Reading takes the place of `start` and `enter`.
  virtual void transfer(Archive& archive, const State& state) = 0;
};

/// A transition of one block that leaves the posterior invariant. It knows no other move.
class Move {
 public:
  Move() = default;
  Move(const Move&) = delete;
  Move& operator=(const Move&) = delete;
  virtual ~Move() = default;

  /// After its block's.
  virtual void start(bool /*search*/, Rng& /*rng*/) {}
  /// Its part of a sweep. `warm_up` is null once that is over. Returns its last proposal's outcome.
  virtual StepInfo step(const WarmUp* warm_up, Rng& rng) = 0;
  /// After each sweep of warm-up, even if it is idle.
  virtual void adapt(const WarmUp& warm_up) = 0;
  /// Of `step`; 0 if warm-up has found that the chain does better without it.
  virtual double work() const = 0;
  virtual void describe(Tuning& /*tuning*/) const {}
  /// If it has one.
  virtual std::optional<double> step_size() const { return {}; }
  /// Whether adaptation has driven that so low that it hardly moves.
  virtual bool step_has_vanished() const { return false; }
  virtual void transfer(Archive& archive) = 0;

  MoveStatistics statistics;

 protected:
  const StepInfo& counted(const StepInfo& info) {
    statistics.proposals += 1;
    statistics.accepted += info.acceptance_probability;
    statistics.failures += info.rejection > Rejection::metropolis ? 1 : 0;
    return info;
  }
};

/// A block with its moves, in their order.
struct BlockUpdate {
  std::unique_ptr<GibbsBlock> block;
  std::vector<std::unique_ptr<Move>> moves{};
};

}  // namespace fmala::detail
