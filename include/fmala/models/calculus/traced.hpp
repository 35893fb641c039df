#pragma once

#include <functional>

#include "fmala/core/system/threads.hpp"
#include "fmala/models/calculus/coloured_sweep.hpp"
#include "fmala/models/calculus/replay.hpp"
#include "fmala/models/var.hpp"
#include "fmala/random/rng.hpp"
#include "fmala/target/evaluator.hpp"

namespace fmala::detail {

/// Autodiff::trace, with its type erased.
using Trace = std::function<Var(const Vector&, Tape*)>;

/// A target of `autodiff`, while the function does not change: for one call of `sample`. Its log
/// density and gradient come from a replay, wherever that holds and is quicker.
template <class Int = int>
class [[FMALA_WIDTH_TAG]] Traced {
 public:
  /// It is recorded at x.
  [[gnu::cold]] Traced(Trace trace, const Vector& x)
      : trace_(std::move(trace)), dimension_(x.size()) {
    Recording recording;
    for (Index i = 0; i < x.size(); ++i) recording.add({Recording::input}, x[i]);
    Tape tape;
    tape.recording = &recording;
    const Var result = trace_(x, &tape);
    for (const Recording::Operation& operation : recording.operations)
      tape_cost_ += per_operation + (operation.kind >= Recording::first_rule ? per_rule : 0);
    if (!recording.repeatable || !result.recorded()) return;
    recording.values = {};
    replay_.emplace(std::move(recording), result.argument());
    if (replay_->cost() > tape_cost_ || !often_holds(x)) replay_.reset();
  }

  Index dimension() const { return dimension_; }
  bool replays() const { return replay_.has_value(); }

  /// If a Hessian needs so many colours.
  double cost(Derivatives needs, Index colours) const {
    if (needs < Derivatives::hessian) return per_call + (replay_ ? replay_->cost() : tape_cost_);
    const Index registers = (colours + simd::lanes - 1) / simd::lanes;
    return per_call + tape_cost_ * static_cast<double>(
                                       1 + registers * (needs == Derivatives::hessian ? 1 : 2));
  }

  /// `colouring` is needed only for a sparse Hessian.
  template <class H>
  void evaluate(const Vector& x, Derivatives needs, const H& sigma,
                const SymmetricColouring<Int>* colouring, Evaluation<H>& out) const {
    if (needs < Derivatives::hessian && replay_) {
      const std::optional<double> level =
          replay_->run(x, needs == Derivatives::none ? nullptr : &out.gradient);
      if (level) return void(out.log_density = *level);
    }
    with_tape([&](Tape& tape) {
      const Var result = trace_(x, needs == Derivatives::none ? nullptr : &tape);
      if constexpr (std::is_same_v<H, Dense>) return result.finish(needs, sigma, out);
      if constexpr (std::is_same_v<H, Sparse>) {
        if (needs >= Derivatives::hessian && !result.is_constant() &&
            std::isfinite(result.value())) {
          auto& sweep = per_thread<ColouredSweep<Int>>([] {});
          out.log_density = result.value();
          return sweep.run(tape, result.argument().node, result.argument().scale, *colouring, needs,
                           sigma, out);
        }
      }
      Evaluation<Dense> first_order;
      first_order.gradient.swap(out.gradient);
      result.finish(std::min(needs, Derivatives::gradient), first_order.hessian, first_order);
      first_order.gradient.swap(out.gradient);
      out.log_density = first_order.log_density;
      if (needs >= Derivatives::hessian) fill(out.hessian.values(), 0);
      if (needs >= Derivatives::laplacian) fill(out.laplacian, 0);
    });
  }

 private:
  // Measured costs on a tape, forwards and back.
  static constexpr double per_call = 50, per_operation = 4, per_rule = 6;

  /// A function that branches on a value that a chain will cross must be run each time, and trying
  /// the replay first would only add to that.
  bool often_holds(const Vector& x) const {
    constexpr int trials = 6;
    constexpr double reach = 0.5;  // of 1 + |x|
    Rng rng;
    Vector nearby = x;
    int lost = 0;
    for (int trial = 0; trial < trials; ++trial) {
      for (Index i = 0; i < x.size(); ++i)
        nearby[i] = x[i] + reach * (1 + std::abs(x[i])) * (2 * uniform(rng) - 1);
      if (!replay_->run(nearby, nullptr) && std::isfinite(trace_(nearby, nullptr).value())) ++lost;
    }
    return lost < trials - 1;
  }

  Trace trace_;
  Index dimension_;
  double tape_cost_ = 0;
  std::optional<Replay<Int>> replay_;
};

/// A Traced as a target with a Hessian of structure H.
template <class H, class Int = int>
struct TracedTarget {
  using Hessian = H;

  std::shared_ptr<const Traced<Int>> traced;
  SparsePattern shape{};
  std::shared_ptr<const SymmetricColouring<Int>> colouring{};

  Index dimension() const { return traced->dimension(); }
  const SparsePattern& pattern() const { return shape; }
  double evaluation_cost(Derivatives needs) const {
    return traced->cost(needs, colouring ? count(colouring->colours()) : dimension());
  }
  void evaluate(const Vector& x, Derivatives needs, const H& sigma, Evaluation<H>& out) const {
    traced->evaluate(x, needs, sigma, colouring.get(), out);
  }
};

}  // namespace fmala::detail
