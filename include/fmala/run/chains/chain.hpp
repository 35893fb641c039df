#pragma once

#include "fmala/diagnostics/lag_one.hpp"
#include "fmala/run/chains/problem.hpp"
#include "fmala/run/chains/record.hpp"
#include "fmala/target/evaluator.hpp"

namespace fmala::detail {

/// A state, the moves of a plan, and one schedule of warm-up. Everything that runs, records and
/// saves a chain sees only this, and so compiles once whatever the target and the proposal.
class Chain {
 public:
  /// The problem and the plan must outlive it.
  [[gnu::cold]] Chain(const Problem& problem, const Plan& plan, Index warmup, Index index = 0)
      : problem_(problem),
        plan_(plan),
        schedule_(warmup),
        state_{.position = {}, .chain = index},
        series_(count(plan.watched)),
        watched_(count(plan.watched)) {
    for (const auto& make : plan.blocks) {
      for (const auto& move : blocks_.emplace_back(make()).moves) moves_.push_back(move.get());
    }
  }

  /// `initial` is empty if there is none. With `search`, the chain goes from there to the bulk.
  /// Returns a warning, or nothing.
  [[gnu::cold]] std::string start(Vector initial, bool search, Rng& rng) {
    if (plan_.before_start) search = plan_.before_start(initial, search, rng);
    if (const std::string fault = fault_of_point(initial, problem_.dimension);
        initial.size() > 0 && !fault.empty())
      throw BadOption("", {fault, "give another", "pass another in Options::initial"});
    state_.position = std::move(initial);
    std::string warning;
    for (const auto& [block, moves] : blocks_) {
      warning += block->start(state_, search, rng);
      for (const auto& move : moves) move->start(search, rng);
      state_.position.resize(problem_.dimension);
      block->leave(state_);
    }
    restate();
    return plan_.check_start ? plan_.check_start(state_.position) : warning;
  }

  void warm_up(Index step, Rng& rng) {
    WarmUp stage{step, schedule_};
    sweep(&stage, rng);
    if (watched_.size() > 0) {
      for (Index k = 0; k < watched_.size(); ++k) watched_[k] = state().position[plan_.watched[k]];
      series_.add(watched_.data());
      stage.slowest = work_per_effective_draw(1, series_.worst_correlation());
    }
    for (const BlockUpdate& own : blocks_) own.block->adapt(stage, rng);
    state_is_current_ = false;
    const double total = work();
    for (Move* move : moves_) {
      stage.other_work = total - move->work() + plan_.draw_work;
      move->adapt(stage);
    }
    if (schedule_.is_last(step)) end_warm_up();
    if (schedule_.ends_stage(step)) series_.clear();
  }

  /// Returns the outcome of the last move that is not idle.
  StepInfo step(Rng& rng) {
    for (Index k = 1; k < plan_.sweeps; ++k) sweep(nullptr, rng);
    return sweep(nullptr, rng);
  }

  const State& state() {
    if (!std::exchange(state_is_current_, true) && entered_ < count(blocks_))
      blocks_[entered_].block->leave(state_);
    return state_;
  }

  /// Of the last move that has one, and otherwise 1.
  double step_size() const {
    double size = 1;
    for (const Move* move : moves_)
      size = move->work() > 0 ? move->step_size().value_or(size) : size;
    return size;
  }

  [[gnu::cold]] void describe(ChainRecord& record) const {
    record.statistics.step_size = step_size();
    record.statistics.moves.clear();
    record.tuning = {.structure = plan_.structure};
    record.step_vanished = 0;
    for (const BlockUpdate& own : blocks_) own.block->describe(record.tuning);
    record.modes = blocks_[0].block->modes();
    for (std::size_t k = 0; k < moves_.size(); ++k) {
      MoveStatistics& statistics = record.statistics.moves.emplace_back(moves_[k]->statistics);
      statistics.name = plan_.moves[k].name;
      if ((statistics.work = moves_[k]->work()) == 0) continue;
      moves_[k]->describe(record.tuning);
      if (moves_[k]->step_has_vanished()) record.step_vanished = 1;
    }
  }

  /// Reading takes the place of `start`, at this position.
  [[gnu::cold]] void transfer(Archive& archive, const Vector& position) {
    if (archive.reading()) state_.position = position;
    archive.field("chain.log_density", state_.log_density);
    archive.count("chain.entered", entered_);
    if (entered_ > count(blocks_)) Archive::damaged("chain.entered");
    series_.transfer(archive);
    for (const BlockUpdate& own : blocks_) own.block->transfer(archive, state_);
    for (Move* move : moves_) {
      move->transfer(archive);
      MoveStatistics& own = move->statistics;
      for (double* total : {&own.proposals, &own.accepted, &own.failures})
        archive.field("move.totals", *total);
    }
  }

 private:
  double work() const {
    double total = 0;
    for (const Move* move : moves_) total += move->work();
    return total;
  }

  StepInfo sweep(const WarmUp* stage, Rng& rng) {
    StepInfo info;
    for (Index k = 0; k < count(blocks_); ++k) {
      if (entered_ != k) blocks_[k].block->enter(state());
      entered_ = k;
      state_is_current_ = false;
      for (const auto& move : blocks_[k].moves) {
        if (move->work() > 0) info = move->step(stage, rng);
      }
    }
    return info;
  }

  /// A block may know only how the log density changes. So it is worked out afresh once the chain
  /// is in the bulk, where little is lost to rounding.
  void restate() {
    state_.log_density = problem_.log_density(state().position);
    entered_ = count(blocks_);
  }

  [[gnu::cold]] void end_warm_up() {
    for (Move* move : moves_) move->statistics = {};
    restate();
  }

  const Problem& problem_;
  const Plan& plan_;
  Schedule schedule_;
  std::vector<BlockUpdate> blocks_;
  std::vector<Move*> moves_;
  State state_;
  Index entered_ = 0;  // the block that has the latest values; past the last if none has
  bool state_is_current_ = true;

  LagOne series_;
  Vector watched_;
};

}  // namespace fmala::detail
