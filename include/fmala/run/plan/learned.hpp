#pragma once

#include "fmala/run/blocks/learned_target.hpp"
#include "fmala/run/moves/learned_trajectory.hpp"
#include "fmala/run/plan/plan.hpp"
#include "fmala/run/warm_up/shared_warm_up.hpp"

namespace fmala::detail {

/// A target's shared warm-up, which is run again only from other starts. A template so that only
/// such targets compile its algebra.
template <class H = Diagonal>
class Learning {
  using Shared = SharedWarmUp<MatrixFor<H>>;

 public:
  Learning(Evaluator<H> own, double cost, Index most_steps, const Options& options)
      : target(std::move(own)), gradient_cost(cost), longest(most_steps), options_(options) {}

  const std::vector<Lesson>& from(const std::vector<Start>& starts) {
    const auto same = [](const Start& a, const Start& b) {
      return a.search == b.search && a.initial.size() == b.initial.size() &&
             same_bytes(a.initial.data(), b.initial.data(), a.initial.size());
    };
    if (std::equal(starts.begin(), starts.end(), starts_.begin(), starts_.end(), same))
      return lessons;
    const Lengths lengths = options_.moves.empty()             ? Lengths::whichever_suits
                            : options_.moves[0] == "no-u-turn" ? Lengths::no_u_turn
                                                               : Lengths::one_for_all;
    lessons = Shared(target, starts, {gradient_cost, longest, lengths}, options_).run();
    starts_ = starts;
    return lessons;
  }

  Evaluator<H> target;
  double gradient_cost;
  Index longest;
  std::vector<Lesson> lessons;

 private:
  const Options& options_;
  std::vector<Start> starts_;
};

/// For a target whose geometry is to be learned, for this `reason`.
template <class H>
Plan plan_by_learning(const std::shared_ptr<Learning<H>>& learning, const std::string& reason,
                      const Options& options) {
  const Wishes wishes(options, {"trajectory", "no-u-turn"});
  if (wishes.has("trajectory") && wishes.has("no-u-turn"))
    Wishes::refuse("has both trajectory and no-u-turn, of which a chain takes one",
                   "leave one out");
  const std::string unknowns = so_many(learning->target.dimension(), "unknown");
  Plan plan;
  wishes.add(plan,
             {"trajectory", "MALA trajectories of " + unknowns,
              "the target has a gradient. Warm-up keeps the length of least work, or lets each "
              "trajectory find its own if no length suits"});
  wishes.add(plan,
             {"no-u-turn",
              "MALA trajectories of " + unknowns + ", each of which finds its own length", ""},
             /*usually=*/false);
  plan.metrics = {
      {plan.moves[0].name,
       "diagonal plus low rank, or dense, after a learned scale, curve and skew for each unknown "
       "that needs them; all from the gradients of one warm-up that the chains share",
       reason}};
  plan.layout = 1;
  plan.share_warm_up = [learning](const std::vector<Start>& starts) { learning->from(starts); };
  plan.blocks.emplace_back([learning, &options] {
    auto block = std::make_unique<LearnedTarget<H>>(learning->target, learning->lessons,
                                                    options.check_derivatives);
    std::vector<std::unique_ptr<Move>> moves;
    moves.push_back(std::make_unique<LearnedTrajectoryMove>(
        *block, block->lesson,
        LearnedTrajectoryMove::Settings{learning->gradient_cost, learning->longest,
                                        options.short_steps.value_or(0)}));
    return BlockUpdate{std::move(block), std::move(moves)};
  });
  return plan;
}

}  // namespace fmala::detail
