#pragma once

#include "fmala/adapt/metric/dense_precision.hpp"
#include "fmala/kernels/retried_trajectory.hpp"
#include "fmala/proposals/mala.hpp"
#include "fmala/run/chains/mover.hpp"

namespace fmala::detail {

/// MALA's trajectories with delayed rejection, plain or matched as the scheme says.
template <class H>
class RetryingMover final : public Mover<H> {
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
    known_ = false;
  }
  void set_preconditioner(const Preconditioner<H>& sigma) override {
    borrow_preconditioner(own_ = sigma);
  }
  void borrow_preconditioner(const Preconditioner<H>& sigma) override {
    sigma_ = &sigma;
    known_ = false;
  }
  void copy_precision(H& out) const override { copy_entries(sigma_->precision(), out); }
  AlgebraCost algebra_cost() const override { return cost_of_algebra(sigma_->precision()); }

  void place(const Vector& x) override {
    at_.position = x;
    at_.force.resize(x.size());
    at_.log_density = evaluate(x, at_.force);
    known_ = true;
  }
  void place(const Vector& x, const Evaluation<H>& known) override {
    at_.position = x;
    at_.force.resize(x.size());
    at_.log_density = known.log_density;
    whiten(known.gradient, at_.force);
    known_ = true;
  }
  void lift() override { kernel_ = {}; }

  /// Warm-up, which has a `watcher`, is told how the first try did.
  StepInfo step(double h, double length, const Watcher* watcher, Rng& rng) override {
    if (!known_) place(at_.position);
    const Index steps =
        draw_length(length, std::max(scheme_.max_length, static_cast<Index>(length)), rng);
    StepInfo info = kernel_.step(*this, at_, {h, steps, scheme_.variance_factor}, watcher, rng);
    if (watcher != nullptr) info.acceptance_probability = kernel_.first_probability;
    return info;
  }

  const Vector& position() const override { return at_.position; }
  double log_density() const override { return at_.log_density; }

  // The kernel's geometry.

  double evaluate(const Vector& x, Vector& force) {
    target_.evaluate(x, Derivatives::gradient, values_);
    whiten(values_.gradient, force);
    return values_.log_density;
  }

  void advance(double length, const Vector& p, Vector& x) {
    if constexpr (std::is_same_v<H, Diagonal>) {
      if (wide_ != nullptr && !wide_->empty()) return wide_->advance(length, p, x, scratch_);
    }
    sigma_->colour([length, data = p.data()](auto at) { return length * at(data); },
                   offset_from(x, x), scratch_);
  }

 private:
  void whiten(const Vector& gradient, Vector& force) {
    if constexpr (std::is_same_v<H, Diagonal>) {
      if (wide_ != nullptr && !wide_->empty()) return wide_->whiten(gradient, force, scratch_);
    }
    sigma_->whiten(simd::read(gradient), force, scratch_);
  }

  const Scheme& scheme_;
  Evaluator<H> target_;
  Preconditioner<H> own_;
  const Preconditioner<H>* sigma_ = &own_;
  const Wide* wide_;
  Evaluation<H> values_;
  Scratch scratch_;
  RetriedTrajectory<RetryingMover> kernel_;
  typename RetriedTrajectory<RetryingMover>::Point at_;
  bool known_ = false;  // the force and the log density, for the present target and Sigma
};

}  // namespace fmala::detail
