#pragma once

#include "fmala/core/archive.hpp"
#include "fmala/linalg/preconditioner.hpp"

namespace fmala::detail {

/// A cheap stand-in for the log marginal density of the hyperparameters, in coordinates z that have
/// mean 0 and sd 1 each: a Gaussian, plus a quadratic spline in each coordinate, plus products of
/// as many as the data can fit. Outside the box that it has seen, it falls by a half for each unit.
template <std::same_as<Dense> S = Dense>
class Surrogate {
 public:
  /// A move from one point to another, and the log ratio of their densities, which may be noisy.
  struct Pair {
    Vector from, to;
    double gain;
  };

  [[gnu::cold]] explicit Surrogate(Index k)
      : k_(k),
        precision_(identity_like(S(k))),
        low_(filled(k, -least_box)),
        high_(filled(k, least_box)),
        bounded_(k + 1),
        bounded_slopes_(k + 1),
        slopes_(k + 1),
        inside_(k) {
    const int degree = k <= most_for_quartics ? 4 : k <= most_for_funnels ? 3 : 0;
    const auto none = static_cast<int>(k);
    for (int a = 0; a < k && degree > 0; ++a) {
      for (int b = a; b < k; ++b) {
        for (int c = b; c <= none; ++c) {
          for (int d = degree >= 4 ? c : none; d <= none; ++d) {
            // With many coordinates, the only cubics are those of a funnel: one's width follows
            // another.
            if (k > most_for_cubics && c < none && a != b && b != c) continue;
            if ((d < none ? d : c < none ? c : b) > a) products_.push_back({a, b, c, d});
          }
        }
      }
    }
    weights_ = filled(k * per_coordinate + count(products_));
  }

  /// The log density, with its gradient.
  double operator()(const Vector& z, Vector& gradient) {
    double total = enter(z);
    multiply(precision_, inside_, gradient);
    const double* weight = weights_.data();
    for (Index i = 0; i < k_; ++i) {
      const double u = inside_[i];
      total += u * (weight[0] + u * weight[1] - gradient[i] / 2);
      gradient[i] = weight[0] + 2 * u * weight[1] - gradient[i];
      weight += 2;
      for (const double knot : knots) {
        const double past = beyond(knot, u);
        total += *weight * past * past;
        gradient[i] += 2 * *weight++ * past;
      }
      slopes_[i] = 0;
    }
    for (const auto& [a, b, c, d] : products_) {
      const double first = *weight * bounded_[a] * bounded_[b];
      const double second = *weight++ * bounded_[c] * bounded_[d];
      total += first * bounded_[c] * bounded_[d];
      slopes_[a] += second * bounded_[b];
      slopes_[b] += second * bounded_[a];
      slopes_[c] += first * bounded_[d];
      slopes_[d] += first * bounded_[c];
    }
    for (Index i = 0; i < k_; ++i)
      gradient[i] = z[i] == inside_[i]  ? gradient[i] + slopes_[i] * bounded_slopes_[i]
                    : z[i] < inside_[i] ? tail_slope
                                        : -tail_slope;
    return total;
  }

  bool has_products() const { return !products_.empty(); }

  /// How far beyond the box coordinate i is.
  double outside(Index i, double z) const { return std::max({low_[i] - z, z - high_[i], 0.0}); }

  /// Ridge regression of the gains on the differences of the features, towards the Gaussian with
  /// this precision. Pairs count for less as they reach lower densities, or lie further off the
  /// fit.
  [[gnu::cold]] void fit(const S& precision, const std::vector<Pair>& pairs) {
    precision_ = precision;
    fill(weights_, 0);
    set_box(pairs);
    const Index n = count(pairs);
    Matrix features(n, weights_.size());
    Vector gaussian(n);
    for (Index r = 0; r < n; ++r) {
      std::array<Vector, 2> ends;
      gaussian[r] = describe(pairs[r].to, ends[1]) - describe(pairs[r].from, ends[0]);
      for (Index f = 0; f < weights_.size(); ++f) features(r, f) = ends[1][f] - ends[0][f];
    }
    Vector predicted = gaussian;
    for (int round = 0; round < reweightings && n > 0; ++round) {
      Vector responses(n);
      const Vector trust = weigh(pairs, predicted, responses);
      add_scaled(responses, -1, gaussian);
      regress(features, responses, trust);
      predicted = gaussian;
      for (Index f = 0; f < weights_.size(); ++f)
        subtract(-weights_[f], &features(0, f), predicted.data(), n);
    }
    if (!has_products()) trim_box();
  }

  [[gnu::cold]] void transfer(Archive& archive) {
    for (Vector* values : {&precision_.values(), &low_, &high_, &weights_}) {
      archive.field("surrogate.fit", *values);
      if (!all_finite(*values)) Archive::damaged("surrogate.fit");
    }
  }

 private:
  /// The most coordinates for which warm-up has the moves to fit all quartic products, all cubic
  /// ones, and the cubics of a funnel.
  static constexpr Index most_for_quartics = 4, most_for_cubics = 7, most_for_funnels = 14;
  static constexpr double least_box = 4;       // in sds; the Gaussian part is trusted so far
  static constexpr double fall_at_edge = 5.5;  // leaves about 0.3% of the mass in the flat tail
  static constexpr int reweightings = 4;       // of the robust fit, which settles quickly
  /// Prior sds of the weights. They fall with the degree, so that a term needs evidence to matter.
  static constexpr double linear_sd = 2, spline_sd = 0.5, pair_sd = 0.3, cubic_sd = 0.15,
                          quartic_sd = 0.04;

  static constexpr double tail_slope = 0.5;  // outside the box: gentler than any likely true tail
  static constexpr double saturation = 5;    // in sds, where the products' factors level off
  static constexpr double narrowest_box = 2, box_growth = 1.03;  // in sds; finds an edge to 3%
  /// A move's noise has a variance that grows with its squared length per coordinate, from the
  /// first of these and up to the second.
  static constexpr double least_move_noise = 0.1, longest_move = 4;
  /// An sd is about 1.5 median absolute errors. The floor keeps an exact fit's weights finite.
  static constexpr double sd_per_median_error = 1.5, least_noise = 0.02;
  static constexpr std::array<double, 6> knots{-3, -1.6, -0.5, 0.5, 1.6, 3};
  static constexpr Index per_coordinate = 2 + knots.size();
  static constexpr double deepest = 12;  // a larger loss is only known to be at least this

  static double beyond(double knot, double u) {
    return knot < 0 ? std::min(u - knot, 0.0) : std::max(u - knot, 0.0);
  }

  /// Finds the nearest point in the box, and returns what the distance to it costs. The products
  /// are of bounded functions of the coordinates, or they would make modes in the corners.
  double enter(const Vector& z) {
    double penalty = 0;
    for (Index i = 0; i < k_; ++i) {
      const double u = inside_[i] = std::max(low_[i], std::min(z[i], high_[i]));
      penalty -= tail_slope * std::abs(z[i] - u);
      const double shrink = 1 / std::sqrt(1 + u * u / (saturation * saturation));
      bounded_[i] = u * shrink;
      bounded_slopes_[i] = shrink * shrink * shrink;
    }
    bounded_[k_] = 1;
    slopes_[k_] = 0;
    return penalty;
  }

  /// Returns the part of the log density that has no weights.
  double describe(const Vector& z, Vector& features) {
    const double penalty = enter(z);
    features.resize(weights_.size());
    double* next = features.data();
    for (const double u : all(inside_)) {
      *next++ = u;
      *next++ = u * u;
      for (const double knot : knots) *next++ = beyond(knot, u) * beyond(knot, u);
    }
    for (const auto& [a, b, c, d] : products_)
      *next++ = bounded_[a] * bounded_[b] * bounded_[c] * bounded_[d];
    Vector pull;
    multiply(precision_, inside_, pull);
    return penalty - dot(inside_, pull) / 2;
  }

  void set_box(const std::vector<Pair>& pairs) {
    fill(low_, -least_box);
    fill(high_, least_box);
    for (const Pair& pair : pairs) {
      const Vector& z = pair.gain > -deepest ? pair.to : pair.from;
      for (Index i = 0; i < k_; ++i) {
        low_[i] = std::min(low_[i], z[i]);
        high_[i] = std::max(high_[i], z[i]);
      }
    }
  }

  /// With many coordinates, few moves reach any one tail, and its fit is poor. Too flat costs a
  /// rejection now and then, but too steep holds the chain that gets there. So the box ends where a
  /// coordinate's ridge has fallen so far that the flat tail beyond has little mass.
  void trim_box() {
    Preconditioner<S> gaussian(identity_like(precision_));
    if (!gaussian.try_assign(precision_)) return;
    Vector gradient(k_);
    for (Index i = 0; i < k_; ++i) {
      const Vector ridge = gaussian.covariance_times(unit_vector(k_, i));
      const auto level = [&](double u) {
        return (*this)(plus_scaled(filled(k_), u / ridge[i], ridge), gradient);
      };
      const double floor = level(0) - fall_at_edge;
      for (double* edge : {&low_[i], &high_[i]}) {
        double u = std::copysign(narrowest_box, *edge);
        while (u / *edge < 1 && level(u) > floor) u *= box_growth;
        if (u / *edge < 1) *edge = u;
      }
    }
  }

  /// The inverse variance of each response. The noise grows with the length of the move.
  Vector weigh(const std::vector<Pair>& pairs, const Vector& predicted, Vector& responses) const {
    const Index n = count(pairs);
    Vector spreads(n);
    std::vector<double> errors(n);
    for (Index r = 0; r < n; ++r) {
      const double gain = pairs[r].gain > -deepest ? std::min(pairs[r].gain, deepest) : -deepest;
      responses[r] = std::abs(gain) == deepest && predicted[r] / gain > 1 ? predicted[r] : gain;
      const Vector step = plus_scaled(pairs[r].to, -1, pairs[r].from);
      const double depth = std::min(std::abs(gain), std::abs(predicted[r])) / (2 + std::sqrt(k_));
      spreads[r] = std::sqrt(
          (least_move_noise + std::min(dot(step, step) / static_cast<double>(k_), longest_move)) *
          (1 + std::pow(depth, 4)));
      errors[r] = std::abs(responses[r] - predicted[r]) / spreads[r];
    }
    std::vector<double> sorted = errors;
    std::sort(sorted.begin(), sorted.end());
    const double noise = sd_per_median_error * sorted[n / 2] + least_noise;
    Vector trust(n);
    for (Index r = 0; r < n; ++r)
      trust[r] = 1 / (spreads[r] * spreads[r] * noise * std::max(noise, errors[r] / 2));
    return trust;
  }

  void regress(const Matrix& features, const Vector& responses, const Vector& trust) {
    const Index n = features.rows();
    S normal(weights_.size());
    Vector moments(weights_.size());
    Vector weighted(n);
    for (Index f = 0; f < weights_.size(); ++f) {
      for (Index r = 0; r < n; ++r) weighted[r] = trust[r] * features(r, f);
      for (Index g = 0; g <= f; ++g) normal(f, g) = dot(all(weighted), column(features, g));
      normal(f, f) += 1 / (prior_sd(f) * prior_sd(f));
      moments[f] = dot(weighted, responses);
    }
    Preconditioner<S> solver(identity_like(normal));
    if (all_finite(moments) && solver.try_assign(normal))
      weights_ = solver.covariance_times(moments);
  }

  double prior_sd(Index feature) const {
    if (feature < k_ * per_coordinate)
      return (feature % per_coordinate == 0 ? linear_sd : spline_sd) *
             std::max(1.0, precision_(feature / per_coordinate, feature / per_coordinate));
    const auto& [a, b, c, d] = products_[feature - k_ * per_coordinate];
    return d < k_   ? quartic_sd
           : c < k_ ? cubic_sd
                    : pair_sd * std::max(1.0, std::abs(precision_(a, b)));
  }

  Index k_;
  S precision_;
  Vector low_, high_;
  std::vector<std::array<int, 4>> products_;  // of four coordinates, where k stands for none
  Vector weights_;
  Vector bounded_, bounded_slopes_, slopes_, inside_;
};

}  // namespace fmala::detail
