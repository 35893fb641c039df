#pragma once

#include "fmala/adapt/start/start.hpp"
#include "fmala/adapt/step/joint_trajectory_control.hpp"
#include "fmala/kernels/multilevel/centred_updates.hpp"
#include "fmala/run/chains/chain.hpp"
#include "fmala/run/chains/multilevel/gaussian_sweep.hpp"
#include "fmala/run/chains/multilevel/level_sweep.hpp"

namespace fmala::detail {

/// A chain for coefficients and groups, which never factorises crossed groups together. Where its
/// sweep cannot integrate the effects out, the hyperparameters move twice: with the effects fixed,
/// and then in a trajectory with them standardised. One of the two suits each sd (Yu and Meng
/// 2011).
class [[FMALA_WIDTH_TAG]] MultilevelChain final : public Chain {
 public:
  [[gnu::cold]] MultilevelChain(const MultilevelPlan& plan, const Options& options)
      : plan_(plan),
        model_(plan.model),
        options_(options),
        k_(model_.hyperparameters()),
        centred_(model_),
        repeats_(options.field_steps),
        series_(k_ + model_.coefficients),
        position_(k_ + model_.unknowns()) {
    constexpr double usual_acceptance = 0.75;  // as for other MALA trajectories
    if (model_.is_gaussian()) {
      sweep_ = std::make_unique<GaussianSweep>(plan);
    } else {
      sweep_ = std::make_unique<LevelSweep>(plan);
    }
    if (!sweep_->is_collapsed() && !model_.groups.empty())
      joint_.emplace(model_, plan.max_length, options.target_acceptance.value_or(usual_acceptance));
  }

  [[gnu::cold]] std::string start(const Vector& initial, bool climb, Rng& rng) override {
    const auto fault = [&](const Vector& point) {
      place(point, /*with_unknowns=*/initial.size() > 0);
      return std::isfinite(log_density_)
                 ? ""
                 : join({"the log density is ", log_density_, " at the initial point"});
    };
    fault(checked_start(initial, position_.size(), rng, fault));
    sweep_->start(state_, climb);
    return {};
  }

  void warm_up(Index index, Rng& rng) override {
    sweep(/*adapt=*/true, rng);
    std::copy_n(state_.x.data(), model_.coefficients,
                std::copy_n(state_.theta.data(), k_, position_.data()));
    series_.add(position_.data());
    warmed_ = index + 1;
    const auto ends_here = [&](Index percent) {
      return warmed_ == options_.warmup * percent / 100;
    };
    const auto* const window = std::find_if(window_ends.begin(), window_ends.end(), ends_here);
    if (window == window_ends.end()) return;
    const double cost = sweep_->cost() + (sweep_->is_collapsed() ? 0 : centred_cost());
    if (*window == window_ends.back() && options_.field_steps == 1)
      repeats_ = best_repeats(series_.worst_correlation(), cost + (joint_ ? joint_->cost() : 0),
                              plan_.draw_cost());
    series_.clear();
    sweep_->refit(state_, /*settled=*/*window > transient_percent);
    if (joint_) joint_->refit(cost + plan_.draw_cost(), /*last=*/*window == window_ends.back());
  }

  StepInfo step(Rng& rng) override {
    double acceptance = 0;
    for (Index k = 0; k < repeats_; ++k)
      acceptance += sweep(/*adapt=*/false, rng) / static_cast<double>(repeats_);
    return {true, std::min(acceptance, 1.0)};
  }

  const Vector& position() override {
    Vector free = model_.parameters.unconstrain(state_.theta);
    std::copy_n(state_.x.data(), state_.x.size(), std::copy_n(free.data(), k_, position_.data()));
    log_density_ = model_.parameters.constrain_in_place(free) + natural_log_density();
    return position_;
  }

  /// At the last `position()`.
  double log_density() const override { return log_density_; }
  double step_size() const override {
    return joint_ && joint_->length() > 0 ? joint_->step_size() : 1;
  }
  bool collapsed() const override { return false; }

  [[gnu::cold]] Tuning tuning() const override {
    const Index length = joint_ ? joint_->length() : 0;
    std::string moves =
        model_.is_gaussian() ? "exact draws of the unknowns" : "Langevin steps for each level";
    if (plan_.nests.size() > 1) moves += join({" in ", plan_.nests.size(), " blocks"});
    moves += sweep_->is_collapsed() ? ", which are integrated out when the hyperparameters move"
                                    : ", and centred moves of the hyperparameters";
    if (length > 0) moves += ", with non-centred trajectories";
    return {.proposal = moves, .length = static_cast<double>(length)};
  }

  [[gnu::cold]] void transfer(Archive& archive) override {
    if (archive.reading()) state_ = {Vector(k_), Vector(model_.unknowns())};
    archive.field("hyperparameters", state_.theta);
    archive.field("unknowns", state_.x);
    if (!all_finite(state_.theta) || !all_finite(state_.x)) Archive::damaged("unknowns");
    state_.fit = model_.likelihood(state_.theta, state_.x, {});
    archive.count("sweep.warmed", warmed_);
    archive.count("sweep.repeats", repeats_);
    if (repeats_ < 1) Archive::damaged("sweep.repeats");
    const bool warming = warmed_ < options_.warmup;
    sweep_->transfer(archive, warming);
    centred_.transfer(archive);
    if (joint_) joint_->transfer(archive, warming);
    if (warming) series_.transfer(archive);
  }

 private:
  /// In percent of warm-up. The first are short, since the curvatures follow the chain in. After
  /// the last only step sizes adapt.
  static constexpr std::array<Index, 9> window_ends{1, 2, 4, 8, 14, 24, 40, 62, 90};
  static constexpr Index transient_percent = 4;

  double centred_cost() const {
    constexpr double per_hyperparameter = 500;
    const double evaluations =
        model_.is_gaussian() ? 0 : 3 * static_cast<double>(model_.family_parameters);
    return per_hyperparameter * static_cast<double>(k_) +
           evaluations * model_.design->cost(/*third=*/false);
  }

  double sweep(bool adapt, Rng& rng) {
    const double acceptance = sweep_->run(state_, adapt, rng);
    if (sweep_->is_collapsed()) return acceptance;
    centred_.update_family(state_, adapt, rng);
    centred_.update_groups(state_, adapt, rng);
    if (!joint_) return acceptance;
    if (adapt) joint_->warm_up(state_, rng);
    return adapt || joint_->length() == 0 ? acceptance
                                          : joint_->step(state_, rng).acceptance_probability;
  }

  void place(const Vector& point, bool with_unknowns) {
    state_.theta = slice(point, 0, k_);
    model_.parameters.constrain_in_place(state_.theta);
    state_.x = with_unknowns ? slice(point, k_, model_.unknowns()) : filled(model_.unknowns());
    state_.fit = model_.likelihood(state_.theta, state_.x, {});
    log_density_ = natural_log_density();
  }

  double natural_log_density() {
    double total = state_.fit + model_.likelihood_constant(state_.theta) +
                   model_.coefficient_prior(state_.x, nullptr) + centred_.log_density(state_);
    for (Index k = 0; k < model_.family_parameters; ++k) total += model_.prior(k, state_.theta[k]);
    return total;
  }

  const MultilevelPlan& plan_;
  const MultilevelModel& model_;
  const Options& options_;
  Index k_;
  MultilevelState state_;
  std::unique_ptr<Sweep> sweep_;
  CentredUpdates centred_;
  std::optional<JointTrajectoryControl> joint_;
  Index repeats_, warmed_ = 0;
  LagOne series_;
  Vector position_;
  double log_density_ = 0;
};

}  // namespace fmala::detail
