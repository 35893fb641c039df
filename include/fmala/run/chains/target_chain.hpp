#pragma once

#include "fmala/adapt/metric/preconditioner_learner.hpp"
#include "fmala/adapt/start/start.hpp"
#include "fmala/run/chains/driver.hpp"
#include "fmala/target/check_derivatives.hpp"

namespace fmala::detail {

/// Metropolis-Hastings on a target, with a preconditioner that is given, learned or the identity.
template <class H>
class TargetChain final : public Chain {
 public:
  enum class Sigma { given, learned, identity };

  [[gnu::cold]] TargetChain(const Evaluator<H>& target, const std::vector<Contender<H>>& contenders,
                            Sigma sigma, const Options& options)
      : target_(target),
        options_(options),
        driver_(contenders, target, sigma == Sigma::given ? nullptr : identity().get(), options),
        learn_(sigma == Sigma::learned) {}

  [[gnu::cold]] std::string start(const Vector& initial, bool climb, Rng& rng) override {
    std::string warning;
    Vector x;
    {
      StartSearch<H> search(target_, driver_.needs(), rng);
      x = search.first_point(initial);
      const bool check = options_.check_derivatives && driver_.needs() > Derivatives::none;
      if (climb) {
        if (initial.size() == 0) x = search.best_of_several(x);
        x = search.disperse(search.centre(x));
      } else if (learn_ || check) {
        search.fit_at(x);
      }
      // The Hessian shapes the preconditioner even if the proposal does not use it.
      const Derivatives used = std::max(
          driver_.needs(),
          std::min(target_.available(), learn_ ? Derivatives::hessian : Derivatives::none));
      if (check) warning = directional_warning(target_, used, x, search.sigma());
      if (learn_) driver_.mover().set_preconditioner(search.sigma());
    }
    if (learn_ && options_.warmup > 0) learner_.emplace(target_, precision());
    driver_.mover().place(x);
    return warning;
  }

  void warm_up(Index index, Rng& rng) override {
    const double acceptance = driver_.explore(index, nullptr, rng).acceptance_probability;
    const Schedule schedule(options_.warmup);
    const Schedule::Window window = schedule.window(index);
    if (learner_ && window.length > 0) {
      learner_->observe(target_, position(), window, index, acceptance * driver_.last_reach());
      if (window.ends_at(index)) end_window();
    }
    driver_.update(index, acceptance);
    if (schedule.is_last(index)) learner_.reset();
  }

  StepInfo step(Rng& rng) override { return driver_.step(rng); }

  const Vector& position() override { return driver_.mover().position(); }
  double log_density() const override { return driver_.mover().log_density(); }
  double step_size() const override { return driver_.step_size(); }
  bool collapsed() const override { return driver_.collapsed(learn_); }
  Tuning tuning() const override { return driver_.tuning(); }

  [[gnu::cold]] void transfer(Archive& archive) override {
    Vector x = archive.reading() ? Vector(target_.dimension()) : position();
    archive.field("position", x);
    if (!all_finite(x)) Archive::damaged("position");
    driver_.transfer(archive);
    if (learn_) {
      H stored = precision();
      archive.field("precision", stored.values());
      if (archive.reading())
        driver_.mover().set_preconditioner(Preconditioner<H>(std::move(stored)));
    }
    Index learning = learner_ ? 1 : 0;
    archive.count("learning", learning);
    if (learning != 0 && !learn_) Archive::damaged("learning");
    if (learning != 0 && archive.reading()) learner_.emplace(target_, precision());
    if (learner_) learner_->transfer(archive);
    if (archive.reading()) driver_.mover().place(x);
  }

  /// The kernel's precision, in the Hessian's structure.
  [[gnu::cold]] H precision() const {
    H narrow = zero_hessian(target_);
    driver_.mover().copy_precision(narrow);
    return narrow;
  }

  /// After a change to something that the mover refers to.
  void place_again() { driver_.mover().place(Vector(position())); }

 private:
  /// The state has to be rebuilt anyway; dropping it first keeps the peak memory down.
  [[gnu::cold]] void end_window() {
    const Vector x = position();
    driver_.mover().lift();
    driver_.mover().set_preconditioner(learner_->conclude(precision()));
    driver_.mover().place(x);
  }

  [[gnu::cold]] std::unique_ptr<Preconditioner<H>> identity() const {
    return std::make_unique<Preconditioner<H>>(identity_like(zero_hessian(target_)));
  }

  const Evaluator<H>& target_;
  const Options& options_;
  Driver<H> driver_;
  bool learn_;
  std::optional<PreconditionerLearner<H>> learner_;
};

}  // namespace fmala::detail
