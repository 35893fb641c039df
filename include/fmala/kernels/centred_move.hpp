#pragma once

#include "fmala/kernels/carrying_move.hpp"

namespace fmala::detail {

/// Moves each hyperparameter in turn and leaves the field where it is. It needs no Gaussian and no
/// factorisation, and of a sum it evaluates only the terms that change.
template <class H>
class CentredMove {
 public:
  CentredMove(const ConditionalFactory<H>& factory, Index hyperparameters)
      : factory_(factory), steps_(filled(hyperparameters, first_step)) {}

  /// Switches it on, with as many passes as take about this much work.
  void allow(double work) {
    passes_ = std::clamp<Index>(work_per_pass_ > 0 ? std::llround(work / work_per_pass_) : 1, 1,
                                most_passes);
  }
  void forbid() { passes_ = 0; }
  bool allowed() const { return passes_ > 0; }
  double work() const { return static_cast<double>(passes_) * work_per_pass_; }

  /// Returns the new theta. `gain` is how fast the steps adapt, and is 0 after warm-up.
  Vector run(Vector theta, Conditional<H> conditional, const Vector& x, double gain, Rng& rng) {
    TermValues values;
    double level = conditional.field.log_density_after(conditional.field, x, values) +
                   conditional.log_jacobian;
    double work = 0;
    for (Index pass = 0; pass < passes_; ++pass) {
      for (Index i = 0; i < theta.size(); ++i) {
        // Steps that are never short waste fewer tries than Gaussian ones.
        const double u = 2 * uniform(rng) - 1;
        const double before =
            std::exchange(theta[i], theta[i] + steps_[i] * (u + std::copysign(least_share, u)));
        Conditional<H> tried = factory_(theta);
        TermValues changed{values.values};
        const double reached =
            tried.field.log_density_after(conditional.field, x, changed) + tried.log_jacobian;
        work += work_per_try + changed.work;
        const StepInfo info = accept_or_reject(reached - level, rng);
        steps_[i] *= std::exp(gain * (info.acceptance_probability - target_acceptance));
        if (info.accepted) {
          conditional = std::move(tried);
          values = std::move(changed);
          level = reached;
        } else {
          theta[i] = before;
        }
      }
    }
    if (gain > 0) work_per_pass_ = work / static_cast<double>(passes_);
    return theta;
  }

  [[gnu::cold]] void transfer(Archive& archive) {
    archive.count("centred.passes", passes_);
    archive.field("centred.steps", steps_);
    archive.field("centred.work", work_per_pass_);
    if (passes_ > most_passes || !(work_per_pass_ >= 0 && work_per_pass_ < infinity))
      Archive::damaged("centred.passes");
  }

 private:
  static constexpr double first_step = 0.3;  // on the unconstrained scale; warm-up soon replaces it
  static constexpr double least_share = 0.5;         // of the step, so that none is short
  static constexpr double target_acceptance = 0.35;  // such steps do best below a Gaussian's 0.44
  static constexpr Index most_passes = 4;  // by then theta is as good as redrawn, given the field
  static constexpr double work_per_try = 2000;  // of making a target, in the work model's units

  const ConditionalFactory<H>& factory_;
  Vector steps_;
  Index passes_ = 0;
  double work_per_pass_ = 0;
};

}  // namespace fmala::detail
