#pragma once

#include <map>
#include "fmala/adapt/metric/mean_point.hpp"
#include "fmala/linalg/factor/positive_definite.hpp"
#include "fmala/run/blocks/multilevel_block.hpp"

namespace fmala::detail {

/// The coefficients and the smooths of a regression, which are its first unknowns, with their
/// hyperparameters. The likelihood's Hessian is their dearest part, so warm-up averages it and then
/// holds it fixed.
class [[FMALA_WIDTH_TAG]] SmoothsBlock final : public MultilevelBlock {
 public:
  [[gnu::cold]] SmoothsBlock(std::shared_ptr<const MultilevelModel> own, const SparsePattern& dense)
      : MultilevelBlock(*own, {}),
        about(dense.dimension()),
        owned_(std::move(own)),
        n_(dense.dimension()),
        curvature_(filled(n_ * n_)),
        coefficient_precision_(filled(model.coefficients * model.coefficients)),
        curvature_sums_(filled(model.rows())),
        precision_(dense),
        sigma_(identity_like(precision_)) {}

  Index size() const { return n_; }
  /// Row i of minus the likelihood's Hessian.
  const double* curvature(Index i) const { return &curvature_[i * n_]; }
  const Preconditioner<Sparse>& sigma() const { return sigma_; }

  /// A search takes the unknowns to their mode, by Newton's method.
  [[gnu::cold]] std::string start(const State& state, bool search, Rng& rng) override {
    constexpr int most_steps = 30;
    MultilevelBlock::start(state, search, rng);
    for (int step = 0; step < most_steps; ++step) {
      observe();
      refit();
      if (!search || !climb()) break;
    }
    return {};
  }

  void adapt(const WarmUp& warm_up, Rng& /*rng*/) override {
    constexpr Index sweeps_per_curvature = 3;  // keeps them a small part of warm-up
    if (warm_up.step % sweeps_per_curvature == 0) observe();
    if (warm_up.schedule.ends_stage_or_doubles(warm_up.step)) refit();
  }

  [[gnu::cold]] void transfer(Archive& archive, const State& state) override {
    MultilevelBlock::transfer(archive, state);
    about.transfer(archive);
    for (Vector* own : {&curvature_, &coefficient_precision_, &curvature_sums_})
      archive.field("smooths.curvature", *own);
    archive.field("smooths.count", sums_count_);
  }

  /// For the present hyperparameters, which `log_prior` and `sigma` are then of.
  void factorise() {
    weigh();
    const Index p = model.coefficients;
    for (Index j = 0; j < n_; ++j) {
      double* const column = &precision_.values()[precision_.pattern().slot(j, j)];
      std::copy_n(curvature(j) + j, n_ - j, column);
      if (j < p) subtract(-1, &coefficient_precision_[j * p + j], column, p - j);
      column[0] += priors_[j];
    }
    assign_positive_definite(precision_, sigma_);
  }

  /// Of the block's unknowns, without any constant. Adds to the gradient, unless that is null.
  double log_prior(const Vector& x, double* gradient) const {
    double total = model.coefficient_prior(x, gradient);
    for (Index j = model.coefficients; j < n_; ++j) {
      total -= priors_[j] * x[j] * x[j] / 2;
      if (gradient != nullptr) gradient[j] -= priors_[j] * x[j];
    }
    return total;
  }

  MeanPoint about;

 private:
  double log_density() override {
    double total = MultilevelBlock::log_density() + weigh() / 2;
    for (Index j = model.coefficients; j < n_; ++j) total -= priors_[j] * at.x[j] * at.x[j] / 2;
    for (const Index k : model.other_hyperparameters) total += model.prior(k, at.theta[k]);
    return total;
  }

  double weigh() {
    priors_ = filled(n_);
    double total = 0;
    for (const SmoothTerm& term : model.smooths)
      total += term.weigh(at.theta, &priors_[term.first]);
    return total;
  }

  void observe() {
    Vector curvatures(model.rows());
    gradient_ = filled(model.unknowns());
    model.likelihood(at.theta, at.x,
                     {.curvature = curvatures.data(), .gradient = gradient_.data()});
    add_scaled(curvature_sums_, 1, curvatures);
    sums_count_ += 1;
    about.add(at.x, gradient_);
  }

  [[gnu::cold]] void refit() {
    if (sums_count_ == 0) return;
    about.refit();
    coefficient_precision_ = model.coefficient_precision(at.x);
    fill(curvature_, 0);
    RowPass::sum(model.rows(), model.design->cost(/*third=*/true), {sums_in(curvature_)},
                 [&](Index from, Index end, const Sums& sums) {
                   for (Index first = from; first < end; first += tile_size)
                     add_tile(first, sums[0].data());
                   return 0.0;
                 });
    for (Index i = 0; i < n_; ++i) {
      for (Index j = 0; j < i; ++j) curvature_[j * n_ + i] = curvature_[i * n_ + j];
    }
    fill(curvature_sums_, sums_count_ = 0);
  }

  /// To the lower triangle.
  void add_tile(Index first, double* curvature) const {
    std::map<Index, TileRow> columns;
    TileRow roots;
    for (Index k = 0; k < std::min(tile_size, model.rows() - first); ++k)
      roots.values[k] = std::sqrt(std::max(curvature_sums_[first + k] / sums_count_, 0.0));
    model.design->for_entries(first, [&](Index k, Index j, double value) {
      if (j < n_) columns[j].values[k] = roots.values[k] * value;
    });
    for (const auto& [i, one] : columns) {
      for (auto other = columns.begin(); other != columns.end() && other->first <= i; ++other)
        curvature[i * n_ + other->first] += dot(one.values, other->second.values);
    }
  }

  /// After `observe`. False once there is little to gain.
  [[gnu::cold]] bool climb() {
    constexpr int most_halvings = 40;
    constexpr double least_gain = 1;
    factorise();
    const double before = at.fit + log_prior(at.x, gradient_.data());
    const Vector step = sigma_.covariance_times(slice(gradient_, 0, n_));
    for (int halvings = 0; halvings < most_halvings; ++halvings) {
      Vector x = at.x;
      subtract(-std::ldexp(1.0, -halvings), step.data(), x.data(), n_);
      const double fit = model.likelihood(at.theta, x, {}),
                   gain = fit + log_prior(x, nullptr) - before;
      if (!(gain > 0)) continue;
      at = {at.theta, std::move(x), fit};
      return gain > least_gain;
    }
    return false;
  }

  std::shared_ptr<const MultilevelModel> owned_;
  Index n_;
  Vector curvature_, coefficient_precision_;
  Vector curvature_sums_;  // of the rows
  double sums_count_ = 0;
  Vector priors_, gradient_;  // the first has each smooth unknown's precision
  Sparse precision_;
  Preconditioner<Sparse> sigma_;
};

}  // namespace fmala::detail
