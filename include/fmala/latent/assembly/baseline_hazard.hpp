#pragma once

#include <array>
#include "fmala/latent/prior.hpp"

#include "fmala/core/vector_ops.hpp"

namespace fmala::detail {

/// A smooth hazard: a mixture of cubic M-splines (Ramsay 1988), with knots at quantiles of the
/// events' times. Each is scaled to a mean cumulative hazard of 1 over the rows. So its weight is
/// the share of the events that it expects, and is nearly independent of the intercept. Beyond
/// either end the hazard is constant.
class BaselineHazard {
 public:
  static constexpr Index most = 8;
  using Splines = std::array<double, most>;

  /// A row is at risk from its entry to its time.
  [[gnu::cold]] BaselineHazard(const std::vector<double>& entries, const std::vector<double>& times,
                               std::vector<double> events) {
    constexpr Index steps_to_a_piece = 12;  // on which a hazard is near enough to constant
    std::sort(events.begin(), events.end());
    const double last = *std::max_element(times.begin(), times.end());
    // A stiffer baseline biases the slope of whatever changes with time, such as a transplant.
    constexpr Index events_to_a_piece = 10;
    const Index pieces = std::clamp<Index>(count(events) / events_to_a_piece, 1, most - 3);
    knots_.assign(5, *std::min_element(entries.begin(), entries.end()));
    for (Index k = 1; k < pieces; ++k) {
      const double own = events[k * count(events) / pieces];
      if (own > knots_.back() && own < last) knots_.push_back(own);
    }
    knots_.insert(knots_.end(), 5, last);
    if (!(last > knots_[0])) fail({"fmala::latent: no row of a stratum is at risk for any time"});
    per_.fill(1);
    Splines exposure{};
    for (std::size_t i = 0; i < times.size(); ++i)
      subtract(-1 / static_cast<double>(times.size()), between(entries[i], times[i]).data(),
               exposure.data(), most);
    for (Index k = 0; k < size(); ++k) per_[k] = 1 / exposure[k];
    for (Index piece = 4; piece <= size(); ++piece) {
      for (Index step = piece == 4 ? 0 : 1; step <= steps_to_a_piece; ++step)
        grid_.push_back(std::lerp(knots_[piece], knots_[piece + 1],
                                  static_cast<double>(step) / steps_to_a_piece));
    }
    for (const double time : grid_) on_grid_.push_back(between(knots_[0], time));
  }

  Index size() const { return count(knots_) - 6; }
  double first_time() const { return knots_.front(); }
  double last_time() const { return knots_.back(); }

  /// Its parameters are each weight's share of what the earlier ones leave. The weights are uniform
  /// on the simplex.
  [[gnu::cold]] std::vector<latent::Hyperparameter> parameters(const std::string& name) const {
    std::vector<latent::Hyperparameter> all;
    for (Index k = 1; k < size(); ++k)
      all.push_back({join({name, "[", k, "]"}),
                     latent::prior::beta(1, static_cast<double>(size() - k)), 0, 1});
    return all;
  }

  Splines weights(const double* shares) const {
    Splines own{};
    double left = 1;
    for (Index k = 0; k + 1 < size(); ++k) left -= own[k] = left * shares[k];
    own[size() - 1] = left;
    return own;
  }

  /// Each spline's hazard.
  Splines at(double time) const {
    const double inside = std::clamp(time, first_time(), last_time());
    if (inside != time) {
      const Index piece = time < inside ? 4 : size();
      Splines mean = between(knots_[piece], knots_[piece + 1]);
      for (double& own : mean) own /= knots_[piece + 1] - knots_[piece];
      return mean;
    }
    const auto cubic = b_splines(time, 4);
    Splines own{};
    for (Index k = 0; k < size(); ++k)
      own[k] = per_[k] * 4 * cubic[k + 1] / (knots_[k + 5] - knots_[k + 1]);
    return own;
  }

  /// Their integrals.
  Splines between(double from, double to) const {
    Splines own = up_to(to);
    subtract(1, up_to(from).data(), own.data(), most);
    return own;
  }

  /// The mean of a time that is known to be past `from`, and that stops at the last time.
  double restricted_mean(const Splines& weights, double risk, double from) const {
    double total = from, alive = 1;
    walk(weights, risk, from, [&](double width, double hazard) {
      const double dying = -std::expm1(-hazard);
      total += alive * width * (hazard > 0 ? dying / hazard : 1);
      alive *= 1 - dying;
      return true;
    });
    return total;
  }

  /// When the cumulative hazard since `from` reaches `level`, or else the last time.
  double time_of(double level, const Splines& weights, double risk, double from) const {
    double time = from;
    walk(weights, risk, from, [&](double width, double hazard) {
      time += width * (level < hazard ? level / hazard : 1);
      return (level -= hazard) > 0;
    });
    return time;
  }

 private:
  /// Calls step(width, cumulative hazard over it) along the grid, while that returns true.
  template <class Step>
  void walk(const Splines& weights, double risk, double from, Step step) const {
    const bool is_at_start = from == first_time();
    double before = is_at_start ? 0 : dot(weights.data(), up_to(from).data(), most);
    for (Index k = std::upper_bound(grid_.begin(), grid_.end(), from) - grid_.begin();
         k < count(grid_); ++k) {
      const double own = dot(weights.data(), on_grid_[k].data(), most);
      if (!step(grid_[k] - from, risk * (own - before))) return;
      from = grid_[k];
      before = own;
    }
  }

  /// Of this order, by Cox and de Boor's recursion.
  std::array<double, most + 6> b_splines(double time, Index order) const {
    std::array<double, most + 6> own{};
    const Index piece = std::min<Index>(
        std::upper_bound(knots_.begin(), knots_.end(), time) - knots_.begin() - 1, size());
    own[piece] = 1;
    for (Index degree = 1; degree < order; ++degree) {
      for (Index k = piece - degree + 1; k <= piece; ++k) {
        const double kept = (time - knots_[k]) / (knots_[k + degree] - knots_[k]);
        own[k - 1] += (1 - kept) * own[k];
        own[k] *= kept;
      }
    }
    return own;
  }

  Splines up_to(double time) const {
    const double inside = std::clamp(time, first_time(), last_time());
    const auto quartic = b_splines(inside, 5);
    Splines own{};
    double later = 0;
    for (Index k = size() - 1; k >= 0; --k) own[k] = per_[k] * (later += quartic[k + 1]);
    if (inside != time) subtract(inside - time, at(time).data(), own.data(), most);
    return own;
  }

  std::vector<double> knots_;  // with each end five times
  Splines per_{};
  std::vector<double> grid_;
  std::vector<Splines> on_grid_;
};

}  // namespace fmala::detail
