#pragma once

#include <functional>
#include <numeric>

#include "fmala/kernels/slice.hpp"
#include "fmala/linalg/factor/small.hpp"

namespace fmala::detail {

/// An approximation to a density in a few dimensions. A piecewise linear map makes each coordinate
/// nearly normal, and their joint density is then a mixture of Student's t.
struct StudentMixture {
  /// The map has its knots at these normal scores, and goes on straight beyond them.
  static constexpr std::array scores{-1.8, -0.9, 0.0, 0.9, 1.8};
  static constexpr Index knots_each = scores.size();

  explicit StudentMixture(Index dimension) : d(dimension) {}

  Index d;
  std::vector<double> knots;    // of each coordinate, increasing
  std::vector<double> heights;  // of each component: its weight over det R
  std::vector<double> centres;
  std::vector<double> roots;  // R, for the scale matrix R^T R

  Index components() const { return count(heights); }
  /// Heavier tails than a normal's cost few rejections at 8. With d it is even, so powers are
  /// whole.
  Index degrees_of_freedom() const { return 8 + d % 2; }

  /// Each returns the log of the derivative of x in y.
  double to_normal(const double* x, double* y) const { return map(x, y, /*to_normal=*/true); }
  double from_normal(const double* y, double* x) const { return map(y, x, /*to_normal=*/false); }

  /// The squared distance of y from a component's centre, in its own metric.
  double distance(Index k, const double* y, double* work) const {
    for (Index i = 0; i < d; ++i) work[i] = y[i] - centres[k * d + i];
    small::solve_forward(&roots[k * d * d], d, d, work);
    return dot(work, work, d);
  }

  /// Up to a constant, which is the same for all.
  double density_of(Index k, double squared_distance) const {
    const double base = 1 / (1 + squared_distance / static_cast<double>(degrees_of_freedom()));
    double density = heights[k];
    for (Index power = 0; power < (degrees_of_freedom() + d) / 2; ++power) density *= base;
    return density;
  }

  [[gnu::cold]] void transfer(Archive& archive) {
    archive.field("mixture.knots", knots);
    archive.field("mixture.heights", heights);
    archive.field("mixture.centres", centres);
    archive.field("mixture.roots", roots);
    const Index n = components();
    if (count(knots) != (n > 0 ? d * knots_each : 0) || count(centres) != n * d ||
        count(roots) != n * d * d)
      Archive::damaged("mixture.roots");
  }

 private:
  double map(const double* from, double* to, bool to_normal) const {
    double slopes = 1;
    for (Index i = 0; i < d; ++i) {
      const double* const own = &knots[i * knots_each];
      const double* const before = to_normal ? own : scores.data();
      Index k = 0;
      while (k + 2 < knots_each && from[i] > before[k + 1]) ++k;
      const double slope = (own[k + 1] - own[k]) / (scores.at(k + 1) - scores.at(k));
      to[i] = to_normal ? scores.at(k) + (from[i] - own[k]) / slope
                        : own[k] + (from[i] - scores.at(k)) * slope;
      slopes *= slope;
    }
    return std::log(slopes);
  }
};

/// Two exact moves on a log density that a mixture approximates. Where that is good, an independent
/// proposal is the cheaper. Where it is poor, an elliptical slice (Murray, Adams and MacKay 2010)
/// shortens itself, and so always moves.
class MixtureMoves {
 public:
  using Density = std::function<double(const Vector&)>;

  /// x has the log density `level`. The moves keep both up to date.
  void begin(const StudentMixture& mixture, Vector& x, double& level) {
    q_ = &mixture;
    x_ = &x;
    level_ = &level;
    for (Vector* v : {&y_, &trial_y_, &trial_x_, &work_, &axis_}) v->resize(mixture.d);
    noise_.resize(2 * mixture.d + mixture.degrees_of_freedom());
    shares_.resize(mixture.components());
    const double log_slope = mixture.to_normal(x.data(), y_.data());
    excess_ = level + log_slope - log_mixture(y_);
  }

  /// Returns the acceptance probability.
  double propose_independently(const Density& density, Rng& rng) {
    for (Index k = 0; k < q_->components(); ++k) {
      shares_[k] = q_->heights[k];
      for (Index i = 0; i < q_->d; ++i) shares_[k] *= q_->roots[(k * q_->d + i) * q_->d + i];
    }
    const Index k = pick_component(rng);
    draw_axis(k, 0, 0, rng);
    for (Index i = 0; i < q_->d; ++i) trial_y_[i] = q_->centres[k * q_->d + i] + axis_[i];
    const double gain = try_point(density) - excess_;
    const double probability = std::isnan(gain) ? 0 : std::exp(std::min(gain, 0.0));
    if (uniform(rng) < probability) accept();
    return probability;
  }

  /// Along an ellipse of one component, given the scale that makes its t a normal.
  void slice(const Density& density, Rng& rng) {
    log_mixture(y_);
    const Index k = pick_component(rng);
    draw_axis(k, q_->d, q_->distance(k, y_.data(), work_.data()), rng);
    const double threshold = excess_ + std::log(1 - uniform(rng));
    const double low = -2 * std::numbers::pi * uniform(rng);
    const double* const centre = &q_->centres[k * q_->d];
    const auto inside = [&](double angle) {
      const double along = std::cos(angle), across = std::sin(angle);
      for (Index i = 0; i < q_->d; ++i)
        trial_y_[i] = centre[i] + along * (y_[i] - centre[i]) + across * axis_[i];
      return try_point(density) >= threshold;
    };
    int tries = 0;
    if (shrink_to_slice(low, low + 2 * std::numbers::pi, inside, tries, rng) != 0) accept();
  }

 private:
  /// Sets each component's share.
  double log_mixture(const Vector& y) {
    for (Index k = 0; k < q_->components(); ++k)
      shares_[k] = q_->density_of(k, q_->distance(k, y.data(), work_.data()));
    return std::log(total_share());
  }

  double total_share() const {
    return std::accumulate(shares_.data(), shares_.data() + shares_.size(), 0.0);
  }

  Index pick_component(Rng& rng) const {
    double left = uniform(rng) * total_share();
    Index k = 0;
    while (k + 1 < shares_.size() && (left -= shares_[k]) >= 0) ++k;
    return k;
  }

  /// A deviation from the centre, whose scale is given `known` coordinates at this squared
  /// distance.
  void draw_axis(Index k, Index known, double distance, Rng& rng) {
    const Index d = q_->d, nu = q_->degrees_of_freedom();
    rng.fill_normal(noise_);
    const double spread =
        std::sqrt((static_cast<double>(nu) + distance) / dot(&noise_[d], &noise_[d], nu + known));
    std::fill_n(axis_.data(), d, 0.0);
    for (Index i = 0; i < d; ++i)
      subtract(-spread * noise_[i], &q_->roots[(k * d + i) * d + i], &axis_[i], d - i);
  }

  /// The log of the density over the mixture.
  double try_point(const Density& density) {
    const double log_slope = q_->from_normal(trial_y_.data(), trial_x_.data());
    trial_level_ = density(trial_x_);
    return trial_excess_ = trial_level_ + log_slope - log_mixture(trial_y_);
  }

  void accept() {
    x_->swap(trial_x_);
    y_.swap(trial_y_);
    *level_ = trial_level_;
    excess_ = trial_excess_;
  }

  const StudentMixture* q_ = nullptr;
  Vector* x_ = nullptr;
  double* level_ = nullptr;
  Vector y_, trial_y_, trial_x_, work_, axis_, noise_, shares_;
  double excess_ = 0, trial_level_ = 0, trial_excess_ = 0;
};

}  // namespace fmala::detail
