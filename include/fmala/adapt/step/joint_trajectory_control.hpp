#pragma once

#include "fmala/diagnostics/lag_one.hpp"
#include "fmala/kernels/multilevel/joint_trajectory.hpp"
#include "fmala/kernels/slice.hpp"

namespace fmala::detail {

/// Tunes the joint trajectory of a multilevel model. Its mass is the mean squared gradient, which
/// is the mean curvature. Its length is the one at which the slowest hyperparameter needs the least
/// work, counting the sweep's other moves. That may be 0.
class [[FMALA_WIDTH_TAG]] JointTrajectoryControl {
 public:
  JointTrajectoryControl(const MultilevelModel& model, Index max_length, double target_acceptance)
      : model_(model),
        kernel_(model),
        k_(model.hyperparameters()),
        max_length_(max_length),
        target_(target_acceptance),
        mass_{filled(kernel_.shared() * kernel_.shared()), filled(kernel_.dimension(), 1)},
        squares_(filled(kernel_.dimension())),
        products_(mass_.root),
        step_(filled(1, std::pow(kernel_.dimension(), -0.25))),
        ended_(filled(k_)),
        other_jumps_(ended_),
        series_(k_) {}

  Index length() const { return length_; }
  double step_size() const { return step_[0] * step_[0]; }
  double cost() const { return cost_of(length_); }

  StepInfo step(MultilevelState& state, Rng& rng) {
    if (length_ == 0) return {true, 1};
    const double steps =
        static_cast<double>(length_) * (1 + jitter * (2 * uniform(rng) - 1)) + uniform(rng);
    return kernel_.run(state, mass_, draw_step(rng), std::max<Index>(static_cast<Index>(steps), 1),
                       {}, rng);
  }

  void warm_up(MultilevelState& state, Rng& rng) {
    if (gave_up()) return;
    const Vector before = state.theta;
    trial_ = filled(k_ * explored_);
    Vector products = filled(products_.size());
    const auto watch = [&](Index step, const Vector& theta, const Vector& gradient) {
      for (Index i = 0; i < k_ && step > 0; ++i)
        trial_[(step - 1) * k_ + i] = std::pow(theta[i] - before[i], 2);
      if (step == 0)
        simd::for_packs(gradient.size(), [&](auto at) {
          at.add(squares_.data(), at(gradient.data()) * at(gradient.data()));
        });
      if (step % steps_per_product == 0) add_products(gradient, step == 0 ? products_ : products);
    };
    const double step = draw_step(rng);
    const double acceptance =
        kernel_.run(state, mass_, step, explored_, watch, rng).acceptance_probability;
    if (acceptance > 0) add_scaled(products_, acceptance, products);
    const Index along_the_way = explored_ / steps_per_product;
    counts_ = {counts_[0] + 1, counts_[1] + 1 + acceptance * static_cast<double>(along_the_way)};
    for (Index i = 0; i < k_ && series_.steps() > 0; ++i)
      other_jumps_[i] += std::pow(before[i] - ended_[i], 2);
    series_.add((ended_ = state.theta).data());
    if (explored_ == 0) return;
    if (acceptance > 0) add_scaled(jumps_, acceptance, trial_);
    step_[0] = std::clamp(
        step_[0] * std::exp(first_gain / std::sqrt(series_.steps()) * (acceptance - target_)),
        least_step, most_step);
  }

  /// At the end of a window, which may be the `last`. `sweep_cost` is that of a draw without the
  /// trajectory.
  [[gnu::cold]] void refit(double sweep_cost, bool last) {
    if (gave_up() || series_.steps() < least_sweeps) return;
    fit_mass();
    explored_ = std::min(explored_ > 0 ? choose_length(sweep_cost) : least_explored, max_length_);
    if (last) explored_ = length_;
    ++refits_;
    jumps_ = filled(k_ * explored_);
    fill(other_jumps_, 0);
    series_.clear();
  }

  [[gnu::cold]] void transfer(Archive& archive, bool warming) {
    archive.count("joint.length", length_);
    transfer_positive(archive, "joint.step", step_);
    archive.field("joint.root", mass_.root);
    transfer_positive(archive, "joint.mass", mass_.diagonal);
    if (!warming) return;
    archive.count("joint.explored", explored_);
    archive.count("joint.refits", refits_);
    if (explored_ > max_length_) Archive::damaged("joint.explored");
    jumps_.conservativeResize(k_ * explored_);
    archive.field("joint.counts", counts_);
    for (Vector* sums : {&squares_, &products_, &ended_, &other_jumps_, &jumps_})
      archive.field("joint.sums", *sums);
    series_.transfer(archive);
  }

 private:
  static constexpr double jitter = 0.3;  // of the step and the length, so that nothing is periodic
  /// Where an sd is large its effects are stiff, so this share of steps are several times shorter.
  static constexpr double short_share = 0.05, shortening = 4;
  static constexpr double first_gain = 0.7, least_step = 1e-6, most_step = 2;
  static constexpr double least_sweeps =
      15;  // fewer give a worse mass than none, and no autocorrelation
  static constexpr double memory =
      0.3;  // the weight of earlier windows, where the chain was less settled
  static constexpr Index steps_per_product = 3;  // nearer gradients are much alike
  static constexpr Index least_explored = 6;     // enough to show whether more would pay

  void add_products(const Vector& gradient, Vector& sums) {
    const Index n = kernel_.shared();
    shared_.resize(n);
    for (Index j = 0; j < n; ++j) shared_[j] = gradient[kernel_.place_of_shared(j)];
    for (Index j = 0; j < n; ++j) subtract(-shared_[j], &shared_[j], &sums[j * n + j], n - j);
  }

  /// No coordinate is wider than 1 in these units, or need move as if it were. The full matrix is
  /// shrunk towards its diagonal by as much as its noise.
  [[gnu::cold]] void fit_mass() {
    for (Index i = 0; i < squares_.size(); ++i)
      mass_.diagonal[i] = std::isfinite(squares_[i]) ? std::max(squares_[i] / counts_[0], 1.0) : 1;
    const Index n = kernel_.shared();
    Vector root = products_;
    scale(root, 1 / counts_[1]);
    for (Index j = 0; j < n; ++j)
      root[j * n + j] =
          std::max(root[j * n + j] * (1 + static_cast<double>(n) / (2 * counts_[1])), 1.0);
    if (std::isfinite(small::factorise(root.data(), n, n))) mass_.root = root;
    for (Vector* sums : {&squares_, &products_}) scale(*sums, memory);
    counts_ = {memory * counts_[0], memory * counts_[1]};
  }

  bool gave_up() const { return explored_ == 0 && refits_ > 0; }

  double step_cost() const {
    constexpr double per_call = 300, per_row = 3, per_unknown = 2, per_hyperparameter = 60;
    return per_call + model_.design->cost(/*third=*/false) +
           per_row * static_cast<double>(model_.rows()) +
           per_unknown * static_cast<double>(model_.unknowns()) +
           per_hyperparameter * static_cast<double>(k_);
  }

  double cost_of(Index length) const {
    return length == 0 ? 0 : static_cast<double>(length + 1) * step_cost();
  }

  double draw_step(Rng& rng) const {
    const double step = step_[0] * (1 + jitter * (2 * uniform(rng) - 1));
    return uniform(rng) < short_share ? step / shortening : step;
  }

  /// The autocorrelation of hyperparameter i that a move with these squared jumps leaves.
  double left_by(double jumps, Index i) const {
    return std::clamp(1 - jumps / (2 * series_.steps() * series_.variance(i)), 0.0, 1.0);
  }
  double jump(Index length, Index i) const {
    return length == 0 ? 0 : jumps_[(length - 1) * k_ + i];
  }

  /// The autocorrelation of the slowest hyperparameter from sweep to sweep, and which that is.
  std::pair<double, Index> slowest(Index length) const {
    std::pair<double, Index> worst{0, k_ - 1};
    for (Index i = model_.family_parameters; i < k_; ++i)
      worst = std::max(worst, {left_by(other_jumps_[i], i) * left_by(jump(length, i), i), i});
    return worst;
  }

  /// Sets the best of the lengths that were explored, and returns how far the next window is to
  /// look. A short trajectory gains little, as its jumps grow with the square of its length. So one
  /// that is still gathering pace is given room, for as long as some hyperparameter is slow.
  Index choose_length(double sweep_cost) {
    constexpr double slow = 0.6, too_slow_to_give_up = 0.85, gathering_pace = 2.2;
    double least = infinity;
    for (Index length = 0; length <= explored_; ++length) {
      const double work =
          work_per_effective_draw(sweep_cost + cost_of(length), slowest(length).first);
      if (work < least) length_ = length;
      least = std::min(least, work);
    }
    const auto [measured, i] = slowest(length_);
    const double correlation =
        measured + (1 + 3 * measured) / series_.steps();  // less a short series' bias
    if (length_ == 0 && correlation < too_slow_to_give_up) return 0;
    if (length_ == explored_ ||
        (correlation > slow && jump(explored_, i) > gathering_pace * jump(explored_ / 2, i)))
      return 2 * explored_;
    return length_ == 0 ? explored_ : std::max(least_explored, length_ + length_ / 4);
  }

  const MultilevelModel& model_;
  JointTrajectory kernel_;
  Index k_, max_length_;
  double target_;
  JointTrajectory::Mass mass_;
  Vector squares_, products_, step_, shared_;
  std::array<double, 2> counts_{};  // of the gradients in the squares, and in the products
  Index length_ = 0, explored_ = 0, refits_ = 0;
  Vector ended_, other_jumps_, jumps_,
      trial_;  // the jumps are squared, by steps and hyperparameters
  LagOne series_;
};

}  // namespace fmala::detail
