#pragma once

#include "fmala/core/vector_ops.hpp"

namespace fmala::detail {

/// The memory of limited-memory BFGS, for a climb.
class Secants {
 public:
  explicit Secants(std::size_t most) : most_(most) {}

  bool empty() const { return kept_.empty(); }
  void clear() { kept_.clear(); }
  void forget_oldest() {
    if (!empty()) kept_.erase(kept_.begin());
  }

  /// A step, and the fall of the gradient along it. One that shows no curvature is passed over.
  void add(Vector step, Vector fall) {
    const double curvature = dot(step, fall);
    if (curvature > 0) kept_.push_back({std::move(step), std::move(fall), curvature});
    if (kept_.size() > most_) forget_oldest();
  }

  /// Newton's step for this gradient. `first_guess` multiplies a vector by a rough covariance.
  template <class Guess>
  Vector direction(Vector p, Guess first_guess) {
    for (auto s = kept_.rbegin(); s != kept_.rend(); ++s) {
      s->weight = dot(s->step, p) / s->curvature;
      add_scaled(p, -s->weight, s->fall);
    }
    p = first_guess(p);
    if (!empty())
      scale(p, kept_.back().curvature / dot(kept_.back().fall, first_guess(kept_.back().fall)));
    for (const Secant& s : kept_) add_scaled(p, s.weight - dot(s.fall, p) / s.curvature, s.step);
    return p;
  }

  /// The greatest curvature that the last one showed.
  double stiffness() const {
    return dot(kept_.back().fall, kept_.back().fall) / kept_.back().curvature;
  }

 private:
  struct Secant {
    Vector step, fall;
    double curvature;
    double weight = 0;
  };

  std::size_t most_;
  std::vector<Secant> kept_;
};

}  // namespace fmala::detail
