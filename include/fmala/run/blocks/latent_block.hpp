#pragma once

#include "fmala/adapt/metric/refine.hpp"
#include "fmala/adapt/start/hyperparameter_start.hpp"
#include "fmala/adapt/start/laplace_marginal.hpp"
#include "fmala/diagnostics/lag_one.hpp"
#include "fmala/run/blocks/whole_target.hpp"

namespace fmala::detail {

/// A few hyperparameters and a latent field. The field's metric is that of its Gaussian
/// approximation at the present hyperparameters.
template <class H>
class LatentBlock final : public FieldBlock<H> {
  using D = std::enable_if_t<Structure<H>, Dense>;  // so that only such models compile its algebra

 public:
  using FieldBlock<H>::at;
  using Frame = typename FieldApproximation<H>::Frame;

  [[gnu::cold]] LatentBlock(ConditionalFactory<H> factory, Index hyperparameters,
                            const SampledScale& scale, BlockSettings settings)
      : approximation(
            [factory = std::move(factory), from = scale.from](Vector theta) {
              from(theta.data());
              return factory(theta);
            },
            filled(hyperparameters)),
        k_(hyperparameters),
        n_(frame().mean.size()),
        scale_(scale),
        settings_(std::move(settings)),
        mean_(filled(n_)),
        thetas_(k_) {
    this->target = &frame().target;
    this->factor.sigma = &frame().sigma;
    this->metric = &this->factor;
    this->centre = &frame().mean;
    this->algebra = cost_of_algebra(frame().sigma.precision());
    at.position.resize(n_);
  }

  const Frame& frame() const { return approximation.current; }

  /// The field itself, where `at` has the free vector that stands for it under zero sums.
  const Vector& field() {
    if (!frame().kriging) return at.position;
    frame().kriging->split(field_ = at.position, free_part_);
    return field_;
  }

  /// Changes the hyperparameters or the approximation, and leaves the field where it is.
  void rebuild(const Vector& theta) {
    const Vector free_part = frame().split(at.position);
    approximation.build(theta, approximation.current);
    if (frame().kriging && free_part.size() > 0) frame().kriging->join(at.position, free_part);
    this->changed();
  }

  /// The search works on Laplace's approximation to the hyperparameters' marginal density.
  [[gnu::cold]] std::string start(const State& state, bool search, Rng& rng) override {
    Vector theta = first_point(state, rng);
    LaplaceMarginal<H> marginal(approximation.factory, at.position);
    HyperparameterStart<D> found([&](const Vector& own) { return marginal.log_density(own); },
                                 theta, rng);
    consider_rivals(found);
    bulk = found.bulk();
    if (search) theta = found.disperse();
    approximation.reference = marginal.field_mode(found.centre());
    refine(approximation, bulk->mean, bulk->sds(), first_pairs, rng);
    approximation.build(theta, approximation.current);
    StartSearch<H> near(frame().target, settings_.needs, rng);
    if (search) at.position = near.disperse(near.centre(marginal.field_mode(theta)));
    this->changed();
    if (!settings_.check_derivatives || frame().conditional.skip_derivative_check) return {};
    return directional_warning(frame().target, std::max(settings_.needs, Derivatives::hessian),
                               at.position, frame().sigma);
  }

  /// Under zero sums, the free vector keeps its part beyond the field.
  void enter(const State& state) override {
    field();
    approximation.build(take(state), approximation.current);
    if (frame().kriging) frame().kriging->join(at.position, free_part_);
    this->changed();
    if (settings_.placement.condition_on) others_ = state.log_density - log_density();
  }

  void leave(State& state) override {
    scale_.from((theta_ = frame().theta).data());
    settings_.placement.put(theta_, 0, state.position);
    const Vector* own = &field();
    if (settings_.placement.from_field) {
      settings_.placement.from_field(field_ = *own);
      own = &field_;
    }
    settings_.placement.put(*own, k_, state.position);
    state.log_density = log_density() + others_;
  }

  /// Each window's mean of the field is the next reference point.
  void adapt(const WarmUp& warm_up, Rng& rng) override {
    const Schedule::Window window = warm_up.schedule.window(warm_up.step);
    if (window.length == 0) return;
    add_scaled(mean_, 1 / static_cast<double>(window.length), field());
    thetas_.add(frame().theta.data());
    if (!window.ends_at(warm_up.step)) return;
    approximation.reference = std::exchange(mean_, filled(n_));
    Vector middle(k_), sds(k_);
    for (Index j = 0; j < k_; ++j) {
      middle[j] = thetas_.mean(j);
      sds[j] = std::max(std::sqrt(thetas_.variance(j)), least_sd);
    }
    thetas_.clear();
    refine(approximation, middle, sds,
           static_cast<int>(std::min(window.length / sweeps_per_pair, most_pairs)), rng);
    rebuild(Vector(frame().theta));
  }

  [[gnu::cold]] void transfer(Archive& archive, const State& state) override {
    approximation.transfer(archive);
    thetas_.transfer(archive);
    Vector theta = archive.reading() ? take(state) : frame().theta;
    archive.field("field.theta", theta);
    archive.field("field.mean", mean_);
    archive.field("field.others", others_);
    if (frame().conditional.zero_sums != nullptr || settings_.placement.to_field)
      archive.field("field.free", at.position);
    if (!all_finite(theta) || !all_finite(at.position)) Archive::damaged("field.theta");
    if (archive.reading()) approximation.build(theta, approximation.current);
    this->transfer_log_density(archive);
  }

  FieldApproximation<H> approximation;
  std::optional<HyperparameterBulk> bulk;  // from `start`

 private:
  /// Pairs of draws that the field's derivatives are averaged over: few at the start, and then one
  /// for every few sweeps of a window, so that they stay a small share of its work.
  static constexpr Index first_pairs = 8, sweeps_per_pair = 6, most_pairs = 64;
  static constexpr double least_sd = 1e-6;  // of a hyperparameter that has not moved

  /// Sets the field, and returns the hyperparameters.
  Vector take(const State& state) {
    if (settings_.placement.condition_on) settings_.placement.condition_on(state.position);
    Vector theta(k_);
    settings_.placement.take(state.position, 0, theta);
    settings_.placement.take(state.position, k_, at.position);
    if (settings_.placement.to_field) settings_.placement.to_field(at.position);
    scale_.to(theta.data());
    return theta;
  }

  /// After `field()`.
  double log_density() {
    return this->with(Field::Known::density).log_density + frame().conditional.log_jacobian -
           (frame().kriging ? frame().kriging->log_density(free_part_) : 0);
  }

  /// Likewise, and the field then has its zero sums.
  Vector first_point(const State& state, Rng& rng) {
    Vector point;
    if (state.position.size() > 0) {
      point = take(state);
      point.conservativeResize(k_ + n_);
      std::copy_n(at.position.data(), n_, point.data() + k_);
    }
    point = checked_start(point, k_ + n_, rng, [&](const Vector& own) {
      const Evaluator<H> given = approximation.factory(slice(own, 0, k_)).field;
      given.evaluate(at.position = slice(own, k_, n_), Derivatives::hessian, approximation.values);
      return find_non_finite(at.position, Derivatives::hessian, approximation.values);
    });
    if (const ZeroSums* const sums = frame().conditional.zero_sums) {
      for (const std::vector<Index>& members : *sums) {
        double total = 0;
        for (const Index i : members) total += at.position[i];
        for (const Index i : members) at.position[i] -= total / static_cast<double>(members.size());
      }
    }
    return slice(point, 0, k_);
  }

  void consider_rivals(HyperparameterStart<D>& found) const {
    const auto rival = frame().conditional.rival_mode;
    for (Index i = 0; i < k_ && rival; ++i) {
      Vector theta = found.centre();
      scale_.from(theta.data());
      std::optional<Vector> other = rival(theta, i);
      if (!other) continue;
      scale_.to(other->data());
      found.consider(std::move(*other));
    }
  }

  Index k_, n_;
  SampledScale scale_;
  BlockSettings settings_;
  Vector mean_;
  LagOne thetas_;
  double others_ = 0;  // the chain's log density, less the block's
  Vector theta_, field_, free_part_;
};

}  // namespace fmala::detail
