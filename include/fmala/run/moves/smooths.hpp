#pragma once

#include "fmala/adapt/hyperparameters/hyperparameter_sampler.hpp"
#include "fmala/run/blocks/smooths_block.hpp"
#include "fmala/run/moves/trajectory.hpp"

namespace fmala::detail {

/// Moves the sds of each smooth in turn, and rescales its unknowns with them, as NestRescaling does
/// those of groups. Each try reads only that smooth's columns.
class [[FMALA_WIDTH_TAG]] SmoothRescalingMove final : public Move, private Marginal {
 public:
  [[gnu::cold]] explicit SmoothRescalingMove(SmoothsBlock& block)
      : block_(block),
        model_(block.model),
        at_(block.at),
        change_(filled(model_.unknowns())),
        products_((model_.rows() + tile_size - 1) / tile_size),
        tried_products_(products_) {
    for (const SmoothTerm& term : model_.smooths) samplers_.emplace_back(term.parameters);
  }

  StepInfo step(const WarmUp* warm_up, Rng& rng) override {
    StepInfo info;
    for_tiles(model_.design->cost(/*third=*/false),
              [&](Index k) { model_.design->predict(k * tile_size, at_.x.data(), products_[k]); });
    for (std::size_t k = 0; k < samplers_.size(); ++k) {
      double value = enter(model_.smooths[k]);
      info = counted(std::isfinite(value)
                         ? samplers_[k].run(*this, point_, value, warm_up != nullptr, rng)
                         : StepInfo{.rejection = Rejection::non_finite_density});
    }
    return info;
  }

  void adapt(const WarmUp& warm_up) override {
    for (std::size_t k = 0; k < samplers_.size(); ++k)
      samplers_[k].adapt(warm_up.step, warm_up.schedule, work_of_try(model_.smooths[k]),
                         warm_up.other_work / static_cast<double>(samplers_.size()));
  }

  double work() const override {
    double total = model_.design->cost(/*third=*/false) / 2;
    for (std::size_t k = 0; k < samplers_.size(); ++k)
      total += samplers_[k].work(work_of_try(model_.smooths[k]));
    return total;
  }

  [[gnu::cold]] void describe(Tuning& tuning) const override {
    tuning.proposal +=
        join({tuning.proposal.empty() ? "" : "; ", "rescaling of each smooth in turn"});
  }

  [[gnu::cold]] void transfer(Archive& archive) override {
    for (HyperparameterSampler& sampler : samplers_) sampler.transfer(archive);
  }

 private:
  double work_of_try(const SmoothTerm& term) const {
    constexpr double per_row = 4, per_entry = 0.2;
    const auto size = static_cast<double>(term.size);
    return (per_row + per_entry * size) * static_cast<double>(model_.rows()) +
           cost_of_dense_algebra(size).factor;
  }

  template <class Visit>
  void for_tiles(double work, Visit visit) const {
    for_ranges(count(products_), work, [&](Index first, Index end) {
      for (Index k = first; k < end; ++k) visit(k);
    });
  }

  FreeScale scale_of(Index k) const {
    return FreeScale::above(model_.lower_bounds[term_->first_parameter + k]);
  }

  /// Sets the point, and returns its log density.
  double enter(const SmoothTerm& term) {
    term_ = &term;
    const Index n = term.size;
    theta_ = at_.theta;
    point_.resize(term.parameters);
    for (Index k = 0; k < term.parameters; ++k)
      point_[k] = scale_of(k).free(theta_[term.first_parameter + k]);
    const Vector shift = plus_scaled(block_.about.centre, -1, slice(at_.x, 0, block_.size()));
    x_ = slice(at_.x, term.first, n);
    right_side_.resize(n);
    for (Index a = 0; a < n; ++a) {
      const double* const row = block_.curvature(term.first + a);
      right_side_[a] = block_.about.slope[term.first + a] + dot(row, shift.data(), shift.size()) +
                       dot(row + term.first, x_.data(), n);
    }
    const double rest = factorise(point_);
    standardised_.resize(n);
    for (Index a = 0; a < n; ++a)
      standardised_[a] = dot(&root_[a * n + a], &x_[a], n - a) - pull_[a];
    return rest + at_.fit - squares() / 2;
  }

  /// Sets R and R m at `theta_`. Returns the terms of the log density that have no unknowns.
  double factorise(const Vector& point) {
    const Index n = term_->size;
    precisions_.resize(n);
    root_.resize(n * n);
    double total = term_->weigh(theta_, precisions_.data()) / 2;
    for (Index a = 0; a < n; ++a) {
      std::copy_n(block_.curvature(term_->first + a) + term_->first, n, &root_[a * n]);
      root_[a * n + a] += precisions_[a];
    }
    total -= small::factorise(root_.data(), n, n);
    small::solve_forward(root_.data(), n, n, (pull_ = right_side_).data());
    for (Index k = 0; k < point.size(); ++k) {
      const double value = theta_[term_->first_parameter + k];
      total += model_.prior(term_->first_parameter + k, value) +
               scale_of(k).log_jacobian(point[k], value);
    }
    return total;
  }

  double squares() const {
    double total = 0;
    for (Index a = 0; a < x_.size(); ++a) total += precisions_[a] * x_[a] * x_[a];
    return total;
  }

  double log_density(const Vector& point) override {
    const Index first = term_->first, n = term_->size;
    for (Index k = 0; k < point.size(); ++k)
      theta_[term_->first_parameter + k] = scale_of(k).natural(point[k]);
    const double rest = factorise(point);
    if (!std::isfinite(rest)) return -infinity;
    combine(1, standardised_, 1, pull_, x_);
    small::solve_backward(root_.data(), n, n, x_.data());
    for (Index a = 0; a < n; ++a) change_[first + a] = x_[a] - at_.x[first + a];
    for_tiles(work_of_try(*term_) / 2, [&](Index k) {
      model_.design->add_columns(k * tile_size, change_.data(), first, first + n,
                                 tried_products_[k] = products_[k]);
    });
    std::fill_n(&change_[first], n, 0.0);
    fit_ = model_.likelihood(theta_, at_.x, {.products = tried_products_.data()});
    const double total = rest + fit_ - squares() / 2;
    return std::isfinite(total) ? total : -infinity;
  }

  void accept() override {
    at_.theta = theta_;
    at_.fit = fit_;
    std::copy_n(x_.data(), x_.size(), &at_.x[term_->first]);
    products_.swap(tried_products_);
  }

  SmoothsBlock& block_;
  const MultilevelModel& model_;
  MultilevelState& at_;
  std::vector<HyperparameterSampler> samplers_;
  Vector change_;                                   // 0 between tries
  std::vector<TileRow> products_, tried_products_;  // A x
  const SmoothTerm* term_ = nullptr;                // whose turn it is
  Vector point_, right_side_, standardised_;
  Vector theta_, x_, precisions_, root_, pull_;  // of the last try
  double fit_ = 0;
};

/// A block's unknowns, as a field.
class [[FMALA_WIDTH_TAG]] SmoothsField : public TunedField {
 public:
  [[gnu::cold]] explicit SmoothsField(SmoothsBlock& own) : block(own), factor_(&own.sigma()) {
    metric = &factor_;
    at.position = filled(own.size());
  }

  void evaluate(Point& point) override {
    x_ = block.at.x;
    std::copy_n(point.position.data(), block.size(), x_.data());
    Vector gradient = filled(x_.size());
    point.log_density = block.model.likelihood(block.at.theta, x_, {.gradient = gradient.data()}) +
                        block.log_prior(x_, gradient.data());
    point.force.resize(block.size());
    metric->whiten(slice(gradient, 0, block.size()), point.force, scratch);
  }

  TrajectoryCost cost(Derivatives /*needs*/) const override {
    const AlgebraCost algebra = cost_of_dense_algebra(static_cast<double>(block.size()));
    const double step = block.model.design->cost(/*third=*/false) + 2 * algebra.sweep;
    return {step, step};
  }

  SmoothsBlock& block;

 private:
  FactorMetric<Sparse> factor_;
  Vector x_;
};

/// A trajectory of all the coefficients and smooths together.
class [[FMALA_WIDTH_TAG]] SmoothsTrajectoryMove final : private SmoothsField,
                                                        public TrajectoryMove {
 public:
  [[gnu::cold]] SmoothsTrajectoryMove(SmoothsBlock& own, Candidate candidate,
                                      const Options& options)
      : SmoothsField(own),
        TrajectoryMove(*this, {std::move(candidate)}, options, options.field_steps,
                       options.field_steps) {}

  StepInfo step(const WarmUp* warm_up, Rng& rng) override {
    block.factorise();
    at.position = slice(block.at.x, 0, block.size());
    changed();
    const StepInfo info = TrajectoryMove::step(warm_up, rng);
    std::copy_n(at.position.data(), block.size(), block.at.x.data());
    block.at.fit = with(Known::density).log_density - block.log_prior(block.at.x, nullptr);
    return info;
  }
};

}  // namespace fmala::detail
