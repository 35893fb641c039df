#pragma once

#include "fmala/run/blocks/latent_block.hpp"

namespace fmala::detail {

/// The density of each of a block's hyperparameters in turn, with its field fixed. Of a sum it
/// evaluates only the terms that change.
template <class H>
class GivenField {
 public:
  [[gnu::cold]] explicit GivenField(LatentBlock<H>& block)
      : block_(block), given_(block.frame().conditional) {
    constexpr double tries = 3, work_per_try = 2000;  // the second is of making a target
    const Vector x = filled(block.at.position.size());
    work_ = cost_of_carrying(*block.target, block.algebra);  // of the new metric
    given_.field.log_density_after(given_.field, x, terms_);
    for (Index i = 0; i < size(); ++i) {
      TermValues changed{terms_.values};
      block.approximation.factory(unit_vector(size(), i))
          .field.log_density_after(given_.field, x, changed);
      work_ += tries * (work_per_try + changed.work);
    }
  }

  Index size() const { return block_.frame().theta.size(); }
  double work() const { return work_; }

  /// As GivenEffects has them.
  std::pair<double, double> begin(Index i) {
    if ((i_ = i) == 0) {
      x_ = &block_.field();
      theta_ = block_.frame().theta;
      terms_ = {};
      evaluate(given_ = block_.frame().conditional);
    }
    return {theta_[i], value_};
  }

  double move_to(double u) {
    theta_[i_] = u;
    return evaluate(block_.approximation.factory(theta_));
  }

  void end() { block_.rebuild(theta_); }

 private:
  double evaluate(Conditional<H> tried) {
    value_ = tried.field.log_density_after(given_.field, *x_, terms_) + tried.log_jacobian;
    if (!std::isfinite(value_)) terms_ = {};
    given_ = std::move(tried);
    return value_;
  }

  LatentBlock<H>& block_;
  Conditional<H> given_;  // the last that was evaluated, which has these terms and this value
  TermValues terms_;
  double value_ = 0, work_;
  const Vector* x_ = nullptr;
  Vector theta_;
  Index i_ = 0;
};

}  // namespace fmala::detail
