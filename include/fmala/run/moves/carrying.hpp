#pragma once

#include "fmala/adapt/hyperparameters/hyperparameter_sampler.hpp"
#include "fmala/run/blocks/latent_block.hpp"

namespace fmala::detail {

/// Moves the hyperparameters theta, and carries the field x with them.
///
/// With the field's approximation N(m, Q^-1) and Q = L L^T, it keeps L^T (x - m). Given that, the
/// density of theta is nearly its marginal one. It is the true density with its Jacobian, so the
/// move is exact however poor the approximation is.
template <class H>
class CarryingMove final : public Move, private Marginal {
 public:
  explicit CarryingMove(LatentBlock<H>& block)
      : block_(block),
        sampler_(block.frame().theta.size()),
        density_work_(cost_of_carrying(*block.target, block.algebra)),
        standardised_(block.at.position.size()),
        carried_(standardised_.size()) {}

  void start(bool /*search*/, Rng& /*rng*/) override {
    if (block_.bulk) sampler_.begin_with(block_.bulk->copula);
  }

  StepInfo step(const WarmUp* warm_up, Rng& rng) override {
    const auto& frame = block_.frame();
    simd::copy(carried_.size(),
               frame.sigma.uncolour(difference(block_.at.position, frame.mean), block_.scratch),
               simd::write(standardised_));
    double value = block_.with(Field::Known::density).log_density + frame.log_volume();
    return counted(sampler_.run(*this, theta_ = frame.theta, value, warm_up != nullptr, rng));
  }

  void adapt(const WarmUp& warm_up) override {
    sampler_.adapt(warm_up.step, warm_up.schedule, density_work_, warm_up.other_work);
  }

  double work() const override { return sampler_.work(density_work_); }
  void transfer(Archive& archive) override { sampler_.transfer(archive); }

 private:
  double log_density(const Vector& theta) override {
    poll();
    if (!all_finite(theta)) return -infinity;
    const auto& frame = block_.approximation.frame_at(theta);
    frame.sigma.colour(simd::read(standardised_), offset_from(frame.mean, carried_),
                       block_.scratch);
    carried_density_ = all_finite(carried_) ? frame.target.log_density(carried_) : -infinity;
    return carried_density_ + frame.log_volume();
  }

  void accept() override {
    std::swap(block_.approximation.current, block_.approximation.candidate);
    block_.at.position.swap(carried_);
    block_.at.log_density = carried_density_;
    block_.changed(Field::Known::density);
  }

  LatentBlock<H>& block_;
  HyperparameterSampler sampler_;
  double density_work_;
  Vector theta_, standardised_, carried_;
  double carried_density_ = 0;
};

}  // namespace fmala::detail
