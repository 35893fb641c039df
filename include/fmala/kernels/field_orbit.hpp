#pragma once

#include "fmala/kernels/orbit_tree.hpp"
#include "fmala/kernels/refined_path.hpp"

namespace fmala::detail {

/// The no-U-turn sampler of MALA, plain or matched, on a field.
class FieldOrbit final : private Orbit {
 public:
  /// What only warm-up asks for.
  struct Exploration {
    /// Is told the log weight of each state, just after the field has evaluated it.
    std::function<void(double)> listener;
    /// The noise is multiplied by `heat` along this unit vector. Unless that is 1, the chain is not
    /// exact, and sees more of the tails.
    Vector direction{};
    double heat = 1;
  };

  /// The count of the steps is the most that it may take.
  StepInfo step(Field& field, const RefinedPath::Steps& steps, Rng& rng,
                const Exploration* exploration = nullptr) {
    const RefinedPath::Steps one{steps.size, 1, steps.variance_factor};
    field_ = &field;
    one_step_ = &one;
    exploration_ = exploration;
    const Field::Point& from = field.with(Field::Known::force);
    noise_.resize(from.position.size());
    rng.fill_normal(noise_);
    if (exploration != nullptr && exploration->heat != 1)
      add_scaled(noise_, (exploration->heat - 1) * dot(noise_, exploration->direction),
                 exploration->direction);
    for (End& end : ends_) {
      end.point = from;
      end.noise = noise_;
      end.log_weight = 0;
    }
    scale(ends_[1].noise, -1);
    const StepInfo info = tree.grow(*this, noise_, steps.count, rng);
    one_step_ = nullptr;
    if (info.accepted) field.changed(Field::Known::force);
    return info;
  }

  OrbitTree tree;
  /// Whether a step that loses its energy is split, as in Bou-Rabee, Carpenter, Kleppe and Liu
  /// (2025). Not while the step is being tuned, when many are far too long.
  bool splits_steps = false;

 private:
  /// Of one step. A tuned one on a smooth density never has so large an error.
  static constexpr double bad_error = 2;

  struct End {
    Field::Point point;
    Vector noise{};  // outwards
    double log_weight = 0;
  };

  /// By the longest steps that keep the energy. If longer ones would do going back, the two states
  /// are not neighbours from both sides, and so the orbit ends.
  Leap leap(int side, Vector& momentum) override {
    End& end = ends_.at(side);
    int depth = 0;
    RefinedPath::End ahead = follow(end.point, end.noise, depth, next_);
    while (splits_steps && blew_up(ahead) && depth < RefinedPath::deepest)
      ahead = follow(end.point, end.noise, ++depth, next_);
    if (ahead.rejection != Rejection::none) return {0, ahead.rejection};
    path_.noise_at(next_, 1, momentum);
    if (depth > 0) path_.noise_at(next_, -1, end.noise);
    while (depth > 0) {
      if (!blew_up(follow(next_, end.noise, --depth, end.point))) return {0, Rejection::metropolis};
    }
    std::swap(end.point, next_);
    end.noise = momentum;
    end.log_weight += ahead.log_ratio;
    if (exploration_ != nullptr) exploration_->listener(end.log_weight);
    return {end.log_weight, Rejection::none};
  }

  RefinedPath::End follow(const Field::Point& from, const Vector& noise, int depth,
                          Field::Point& to) {
    const double error = splits_steps ? bad_error : infinity;
    return path_.follow(*field_, from, noise, *one_step_, depth, {error, error}, nullptr, to);
  }

  static bool blew_up(const RefinedPath::End& end) {
    return end.rejection == Rejection::non_finite_proposal;
  }

  void nominate(int side) override { candidate_ = ends_.at(side).point; }
  void choose() override { std::swap(field_->at, candidate_); }

  Field* field_ = nullptr;
  const RefinedPath::Steps* one_step_ = nullptr;
  const Exploration* exploration_ = nullptr;
  RefinedPath path_;
  std::array<End, 2> ends_;
  Field::Point next_, candidate_;
  Vector noise_;
};

}  // namespace fmala::detail
