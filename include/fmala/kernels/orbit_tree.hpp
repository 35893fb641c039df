#pragma once

#include "fmala/core/poll.hpp"
#include "fmala/core/step_info.hpp"
#include "fmala/core/vector_ops.hpp"
#include "fmala/random/rng.hpp"

namespace fmala::detail {

/// The states that a scheme's map reaches from one, forwards and backwards.
class Orbit {
 public:
  struct Leap {
    double log_weight;    // of the new state, less that of the first
    Rejection rejection;  // why there is none, if so; `metropolis` if nothing is amiss
  };

  virtual ~Orbit() = default;

  /// Takes the end on side 0 or 1 a step further, and writes its whitened momentum, outwards.
  virtual Leap leap(int side, Vector& momentum) = 0;
  /// That end becomes the candidate.
  virtual void nominate(int side) = 0;
  /// The candidate becomes the next state, unless another is chosen later.
  virtual void choose() = 0;
};

/// The no-U-turn sampler's tree (Hoffman and Gelman 2014; Betancourt 2017). It doubles an orbit in
/// random directions until it turns back, and chooses a state by the weights.
class OrbitTree {
 public:
  /// `momentum` is the first state's, towards side 0. The acceptance probability of the result is
  /// the mean over the states of what a trajectory to each would have had. It tells of a failure
  /// even if it moved.
  StepInfo grow(Orbit& orbit, const Vector& momentum, Index most_steps, Rng& rng) {
    orbit_ = &orbit;
    rng_ = &rng;
    whole_.sum = whole_.first = whole_.last = momentum;
    steps = 0;
    accepted_ = 0;
    side_ = 0;
    failure = Rejection::none;
    double log_weight = 0;
    bool moved = false, goes_on = true;
    for (Index depth = 0; goes_on && (depth == 0 || 2 * steps < most_steps); ++depth) {
      if (count(spare_) < depth) spare_.resize(depth);
      if (uniform(rng) < 0.5) turn_round();
      log_added_ = -infinity;
      if (!(goes_on = extend(depth, added_))) break;
      if (uniform(rng) < std::exp(log_added_ - log_weight)) {
        orbit.choose();
        moved = true;
      }
      log_weight = log_sum(log_weight, log_added_);
      goes_on = join(whole_, added_);
    }
    const Rejection outcome = moved ? Rejection::none : Rejection::metropolis;
    return {moved, accepted_ / static_cast<double>(steps),
            failure > Rejection::metropolis ? failure : outcome};
  }

  Index steps = 0;
  Rejection failure = Rejection::none;  // that ended the orbit, if any did

 private:
  /// A state that is this much less likely than another shows that the orbit has blown up. That is
  /// never so among states that could be chosen, and so it does not matter which came first.
  static constexpr double hopeless = 100;

  /// The momenta of a stretch of the orbit, in the direction of its growth.
  struct Stretch {
    Vector sum, first, last;
  };

  static double log_sum(double a, double b) {
    return std::max(a, b) + std::log1p(std::exp(-std::abs(a - b)));
  }

  void turn_round() {
    side_ = 1 - side_;
    whole_.first.swap(whole_.last);
    for (Vector* own : {&whole_.sum, &whole_.first, &whole_.last}) scale(*own, -1);
  }

  /// By 2^depth steps. False if they fail, or turn back among themselves.
  bool extend(Index depth, Stretch& out) {
    if (depth > 0)
      return extend(depth - 1, out) && extend(depth - 1, spare_[depth - 1]) &&
             join(out, spare_[depth - 1]);
    constexpr Index steps_per_poll = 16;
    if (++steps % steps_per_poll == 0) poll();
    const auto [log_weight, rejection] = orbit_->leap(side_, out.sum);
    failure = rejection == Rejection::none && !(log_weight > -hopeless)
                  ? Rejection::non_finite_proposal
                  : rejection;
    if (failure != Rejection::none) return false;
    accepted_ += std::exp(std::min(log_weight, 0.0));
    log_added_ = log_sum(log_added_, log_weight);
    if (uniform(*rng_) <= std::exp(log_weight - log_added_)) orbit_->nominate(side_);
    out.first = out.last = out.sum;
    return true;
  }

  /// Appends b to a. False if the whole turns back, or either with the nearest state of the other.
  static bool join(Stretch& a, Stretch& b) {
    const auto goes_on = [](const Vector& sum, const Vector& more, const Vector& from,
                            const Vector& to) {
      return dot(sum, from) + dot(more, from) > 0 && dot(sum, to) + dot(more, to) > 0;
    };
    const bool straight = goes_on(a.sum, b.sum, a.first, b.last) &&
                          goes_on(a.sum, b.first, a.first, b.first) &&
                          goes_on(b.sum, a.last, a.last, b.last);
    add_scaled(a.sum, 1, b.sum);
    a.last.swap(b.last);
    return straight;
  }

  Orbit* orbit_ = nullptr;
  Rng* rng_ = nullptr;
  Stretch whole_, added_;
  std::vector<Stretch> spare_;  // for each depth
  int side_ = 0;
  double log_added_ = 0, accepted_ = 0;
};

}  // namespace fmala::detail
