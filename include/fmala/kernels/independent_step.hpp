#pragma once

#include "fmala/core/step_info.hpp"
#include "fmala/kernels/slice.hpp"
#include "fmala/linalg/copula.hpp"

namespace fmala::detail {

/// A log density in a few dimensions.
class Marginal {
 public:
  virtual ~Marginal() = default;

  virtual double log_density(const Vector& point) = 0;
  /// The chain goes to the point that was evaluated last.
  virtual void accept() {}
};

/// An exact step on a density that a copula approximates. It draws a slice of their ratio, and
/// proposes a point from the copula, which is Metropolis-Hastings with an independent proposal.
/// If that misses the slice, it may search an ellipse for it (Murray, Adams and MacKay 2010), which
/// always succeeds. The chance of the miss depends on the slice alone, so both keep the density.
class IndependentStep {
 public:
  /// The point has the log density `value`, and both are moved. Returns how the proposal did.
  StepInfo run(const Copula& q, Marginal& marginal, Vector& point, double& value, Rng& rng) {
    for (Vector* v : {&y_, &trial_y_, &trial_, &work_, &axis_}) v->resize(q.d);
    const double excess = value - q.to_scores(point.data(), y_.data(), work_.data());
    const double threshold = excess + std::log(1 - uniform(rng));
    double reached = 0;
    const auto excess_at = [&](double cosine, double sine) {
      combine(cosine, y_, sine, axis_, trial_y_);
      const double approximate = q.from_scores(trial_y_.data(), trial_.data(), work_.data());
      evaluations += 1;
      reached = marginal.log_density(trial_);
      return std::isfinite(reached - approximate) ? reached - approximate : -infinity;
    };
    draw_axis(q, 0, 0, rng);
    const double proposed = excess_at(0, 1);
    const bool accepted = proposed > threshold;
    bool moved = accepted;
    if (!accepted && uniform(rng) < search_share) {
      draw_axis(q, q.d, q.distance(y_.data(), work_.data()), rng);
      const auto inside = [&](double angle) {
        return excess_at(std::cos(angle), std::sin(angle)) > threshold;
      };
      const double low = -std::numbers::pi * uniform(rng);
      int tries = 0;
      moved = shrink_to_slice(low, low + std::numbers::pi, inside, tries, rng) != 0;
    }
    if (moved) {
      point.swap(trial_);
      value = reached;
      marginal.accept();
    }
    return {accepted,
            proposed > excess      ? 1
            : proposed > -infinity ? std::exp(proposed - excess)
                                   : 0,
            accepted ? Rejection::none : Rejection::metropolis};
  }

  double evaluations = 0;  // so far

 private:
  /// A search frees a chain from a place that the copula misses, and takes two or three
  /// evaluations. In the suite both 0.2 and 1 do worse.
  static constexpr double search_share = 0.5;

  /// Draws scores, with the scale that makes their t a normal. That is drawn given `known`
  /// coordinates at this squared distance.
  void draw_axis(const Copula& q, Index known, double distance, Rng& rng) {
    const Index d = q.d, nu = q.degrees_of_freedom();
    noise_.resize(2 * d + nu);
    rng.fill_normal(noise_);
    const double spread =
        std::sqrt((static_cast<double>(nu) + distance) / dot(&noise_[d], &noise_[d], nu + known));
    std::fill_n(axis_.data(), d, 0.0);
    for (Index i = 0; i < d; ++i)
      subtract(-spread * noise_[i], &q.root[i * d + i], &axis_[i], d - i);
  }

  Vector y_, trial_y_, trial_, work_, axis_, noise_;
};

}  // namespace fmala::detail
