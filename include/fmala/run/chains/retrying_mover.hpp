#pragma once

#include "fmala/adapt/metric/dense_precision.hpp"
#include "fmala/kernels/retried_trajectory.hpp"
#include "fmala/proposals/mala.hpp"
#include "fmala/run/chains/mover.hpp"

namespace fmala::detail {

/// MALA's trajectories with delayed rejection, plain or matched as the scheme says.
template <class H>
class RetryingMover final : public Mover<H>, private Field {
  using Wide = DensePrecision<std::enable_if_t<Structure<H>, Dense>>;

 public:
  /// Where `wide` is neither null nor empty, it takes the place of `sigma`. Only a diagonal can
  /// have one.
  RetryingMover(const Scheme& scheme, const Evaluator<H>& target, const Preconditioner<H>& sigma,
                const Wide* wide)
      : scheme_(scheme),
        target_(target),
        own_(sigma),
        wide_(wide),
        values_(sized_evaluation(target, Derivatives::gradient)) {}

  /// Gives the contenders that take MALA's trajectories such a mover.
  [[gnu::cold]] static std::vector<Contender<H>> contenders(Index max_length,
                                                            const Wide* wide = nullptr) {
    const auto make = [wide](const Scheme& scheme, const Evaluator<H>& target,
                             const Preconditioner<H>* sigma) {
      return std::make_unique<RetryingMover>(scheme, target, *sigma, wide);
    };
    std::vector<Contender<H>> both{
        {Scheme(Trajectory<GaussianMatched<Mala>>{.max_length = max_length}), make}};
    both[0].scheme.retries = true;
    add_unmatched(both, name_of(Trajectory<Mala>{}));
    return both;
  }

  void set_target(const Evaluator<H>& target) override {
    target_ = target;
    changed();
  }
  void set_preconditioner(const Preconditioner<H>& sigma) override {
    borrow_preconditioner(own_ = sigma);
  }
  void borrow_preconditioner(const Preconditioner<H>& sigma) override {
    factor_.sigma = &sigma;
    changed();
  }
  void copy_precision(H& out) const override { copy_entries(factor_.sigma->precision(), out); }
  AlgebraCost algebra_cost() const override { return cost_of_algebra(factor_.sigma->precision()); }

  void place(const Vector& x) override {
    at.position = x;
    changed();
    with(Known::force);
  }
  void place(const Vector& x, const Evaluation<H>& /*known*/) override { place(x); }

  void lift() override { kernel_ = {}; }

  /// Warm-up, which has a `watcher`, is told how the first try did.
  StepInfo step(double h, double length, const Watcher* watcher, Rng& rng) override {
    const Index steps =
        draw_length(length, std::max(scheme_.max_length, static_cast<Index>(length)), rng);
    StepInfo info = kernel_.step(*this, {h, steps, scheme_.variance_factor}, watcher, rng);
    if (watcher != nullptr) info.acceptance_probability = kernel_.first_probability;
    return info;
  }

  const Vector& position() const override { return at.position; }
  double log_density() const override { return at.log_density; }

 private:
  void evaluate(Point& point) override {
    metric = &factor_;
    if (wide_ != nullptr && !wide_->empty()) metric = wide_;
    target_.evaluate(point.position, Derivatives::gradient, values_);
    point.log_density = values_.log_density;
    point.force.resize(point.position.size());
    metric->whiten(values_.gradient, point.force, scratch);
  }

  const Scheme& scheme_;
  Evaluator<H> target_;
  Preconditioner<H> own_;
  FactorMetric<H> factor_{&own_};
  const Wide* wide_;
  Evaluation<H> values_;
  RetriedTrajectory kernel_;
};

}  // namespace fmala::detail
