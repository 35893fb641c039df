#pragma once

#include "fmala/adapt/preconditioner_learner.hpp"
#include "fmala/adapt/start.hpp"
#include "fmala/adapt/step_control.hpp"
#include "fmala/kernels/metropolis_hastings.hpp"
#include "fmala/run/chains/chain.hpp"
#include "fmala/target/check_derivatives.hpp"

namespace fmala::detail {

template <class P, class Kernel>
StepControl make_step_control(const P& proposal, const Kernel& kernel, const Options& options) {
  // The fewer the coordinates, the longer the step, and the more the target changes within it.
  const double usual_share =
      P::needs == Derivatives::none
          ? 0
          : std::clamp(4 / static_cast<double>(kernel.dimension()), 0.02, 0.2);
  return StepControl(
      {.initial = kernel.step_size(),
       .largest = kernel.max_step_size(),
       .target_acceptance = options.target_acceptance.value_or(P::optimal_acceptance),
       .short_share = options.short_steps.value_or(usual_share),
       .fixed = fixed_step_size(proposal).has_value()},
      Schedule(options.warmup));
}

template <class P>
std::string describe_step_size(const P& proposal) {
  const std::optional<double> h = fixed_step_size(proposal);
  return h ? "step size " + number(*h) : "adapted step size";
}

/// Whether h is far below the d^-exponent that suits a preconditioned target.
template <class P>
bool is_collapsed(const P& proposal, double h, Index dimension, bool preconditioned) {
  return !fixed_step_size(proposal) &&
         h * std::pow(static_cast<double>(dimension), P::scaling_exponent) <
             (preconditioned ? 1e-5 : 1e-14);
}

/// Metropolis-Hastings on a target, with a preconditioner of structure Q that is given or learned.
template <class P, class H, class Q>
class TargetChain final : public Chain {
  using Kernel = MetropolisHastings<P, H, Q>;

 public:
  [[gnu::cold]] TargetChain(const Evaluator<H>& target, const P& proposal,
                            const Preconditioner<Q>& sigma, bool learn, const Options& options)
      : target_(target),
        proposal_(proposal),
        options_(options),
        kernel_(target, proposal, sigma),
        steps_(make_step_control(proposal, kernel_, options)),
        learn_(learn) {}

  [[gnu::cold]] std::string start(const Vector& initial, Rng& rng) override {
    std::string warning;
    Vector x;
    {
      StartSearch<H> search(target_, P::needs, rng);
      x = search.first_point(initial);
      const bool check = options_.check_derivatives && P::needs > Derivatives::none;
      if (options_.find_start && (options_.warmup > 0 || initial.size() == 0)) {
        if (initial.size() == 0) x = search.best_of_several(x);
        x = search.disperse(search.centre(x));
      } else if (learn_ || check) {
        search.fit_at(x);
      }
      // The Hessian shapes the preconditioner even if the proposal does not use it.
      const Derivatives used = std::max(
          P::needs,
          std::min(target_.available(), learn_ ? Derivatives::hessian : Derivatives::none));
      if (check) warning = directional_warning(target_, used, x, search.sigma());
      if (learn_) adopt(search.sigma());
    }
    if (learn_ && options_.warmup > 0) learner_.emplace(target_, precision());
    state_.emplace(kernel_.start(x));
    return warning;
  }

  void warm_up(Index index, Rng& rng) override {
    const double acceptance = step(rng).acceptance_probability;
    const Schedule schedule(options_.warmup);
    const Schedule::Window window = schedule.window(index);
    if (learner_ && window.length > 0) {
      learner_->observe(target_, position(), window, index, acceptance * kernel_.step_size());
      if (window.ends_at(index)) end_window();
    }
    steps_.update(index, acceptance);
    if (schedule.is_last(index)) learner_.reset();
  }

  StepInfo step(Rng& rng) override { return steps_.step(kernel_, *state_, rng); }

  const Vector& position() override { return state_->position(); }
  double log_density() const override { return state_->log_density(); }
  double step_size() const override { return steps_.step_size(); }
  bool collapsed() const override {
    return is_collapsed(proposal_, step_size(), target_.dimension(), learn_);
  }

  [[gnu::cold]] void transfer(Archive& archive) override {
    Vector x = archive.reading() ? Vector(target_.dimension()) : position();
    archive.field("position", x);
    if (!all_finite(x)) Archive::damaged("position");
    transfer_log_density(archive, archive.reading() ? target_.log_density(x) : log_density(),
                         x.size());
    steps_.transfer(archive);
    if (learn_) {
      H stored = precision();
      archive.field("precision", stored.values());
      if (archive.reading()) adopt(Preconditioner<H>(std::move(stored)));
    }
    Index learning = learner_ ? 1 : 0;
    archive.count("learning", learning);
    if (learning != 0 && !learn_) Archive::damaged("learning");
    if (learning != 0 && archive.reading()) learner_.emplace(target_, precision());
    if (learner_) learner_->transfer(archive);
    if (archive.reading()) state_.emplace(kernel_.start(x));
  }

 private:
  /// The kernel's precision, in the Hessian's structure.
  [[gnu::cold]] H precision() const {
    H narrow = zero_hessian(target_);
    copy_entries(kernel_.preconditioner().precision(), narrow);
    return narrow;
  }

  /// The state has to be rebuilt anyway; dropping it first keeps the peak memory down.
  [[gnu::cold]] void end_window() {
    const Vector x = position();
    state_.reset();
    adopt(learner_->conclude(precision()));
    state_.emplace(kernel_.start(x));
  }

  [[gnu::cold]] void adopt(const Preconditioner<H>& sigma) {
    if constexpr (std::is_same_v<H, Q>) kernel_.set_preconditioner(sigma);
  }

  const Evaluator<H>& target_;
  const P& proposal_;
  const Options& options_;
  Kernel kernel_;
  StepControl steps_;
  bool learn_;
  std::optional<PreconditionerLearner<H>> learner_;
  std::optional<typename Kernel::State> state_;
};

}  // namespace fmala::detail
