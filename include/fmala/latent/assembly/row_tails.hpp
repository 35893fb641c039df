#pragma once

#include "fmala/latent/assembly/likelihood.hpp"

namespace fmala::detail {

/// From a function of (y, side), as Likelihood::tail has them. It takes the smaller tails.
template <class Tail>
double log_chance_within(Bounds bounds, const Tail& tail) {
  if (bounds.is_whole_line()) return 0;
  if (!(bounds.lower < bounds.upper)) return -infinity;
  if (bounds.lower == -infinity) return tail(bounds.upper, -1);
  const double above = tail(bounds.lower, 1);
  if (bounds.upper == infinity) return above;
  const bool is_high = above < -std::numbers::ln2;
  const double nearer = is_high ? above : tail(bounds.upper, -1),
               farther = is_high ? tail(bounds.upper, 1) : tail(bounds.lower, -1);
  return nearer + std::log(-std::expm1(farther - nearer));
}

/// One row's distribution before any truncation, through its family's tails.
struct RowTails {
  const Likelihood& family;
  double eta, extra;
  Vector theta;

  /// The log chance of a response above y, if the `side` is 1, or of the rest, if it is -1.
  double log_tail(double y, double side) const {
    constexpr Index fewest_rows = 8;  // that a kernel takes
    if (family.is_count()) y = std::floor(y);
    const Bounds ends = family.simplified({y, y}, extra);
    if (ends.lower == -infinity || ends.upper == infinity)
      return (ends.upper == infinity) == (side < 0) ? 0 : -infinity;
    std::array<TileRow, 4> inputs;
    const std::array values{eta, y, extra, side};
    for (std::size_t k = 0; k < inputs.size(); ++k)
      std::fill_n(inputs.at(k).values.data(), fewest_rows, values.at(k));
    PartialRows<1> partials;
    family.tail(theta, {{inputs.data(), 1},
                        1,
                        {inputs[1].values.data(), inputs[2].values.data(), inputs[3].values.data()},
                        fewest_rows,
                        /*curved=*/false,
                        partials.data()});
    return partials[0].values[0];
  }

  double log_chance(Bounds bounds) const {
    return log_chance_within(bounds, [this](double y, double side) { return log_tail(y, side); });
  }

  /// The mean within some bounds, given their log chance under the density y f(y) / mean.
  double mean_within(Bounds bounds, double size_biased) const {
    return family.mean(eta, extra, theta) * std::exp(size_biased - log_chance(bounds));
  }

  /// The same for a response of eta + scale z. `log_moment(z)` is the log of the integral of
  /// t f(t) from z up, where f is the density of z.
  double mean_about_eta(Bounds bounds, const std::function<double(double z)>& log_moment) const {
    const double scale = std::hypot(theta[0], family.known_errors ? extra : 0),
                 whole = log_chance(bounds);
    const auto beyond = [&](double y) {
      return std::isinf(y) ? 0 : std::exp(log_moment((y - eta) / scale) - whole);
    };
    return eta + scale * (beyond(bounds.lower) - beyond(bounds.upper));
  }

  double draw_within(Bounds bounds, Rng& rng) const {
    if (family.draw_above) return family.draw_above(eta, extra, theta, bounds.lower, rng);
    constexpr int most_tries = 40;  // by then, inverting a tail is as quick
    for (int k = 0; k < most_tries; ++k) {
      const double y = family.draw(eta, extra, theta, rng);
      if (bounds.holds(y)) return y;
    }
    return invert_tail(bounds, uniform(rng));
  }

 private:
  /// Bisects the distance from the end of the smaller tail, beyond which this share lies.
  double invert_tail(Bounds bounds, double share) const {
    constexpr int most_doublings = 200, halvings = 45;
    double from = bounds.lower, to = bounds.upper, side = 1;
    if (std::isinf(from) || (std::isfinite(to) && log_tail(from, 1) > -std::numbers::ln2)) {
      std::swap(from, to);
      side = -1;
    }
    const double whole = log_tail(from, side);
    const double wanted = whole + std::log1p(share * std::expm1(log_tail(to, side) - whole));
    if (!std::isfinite(wanted)) return not_a_number;
    const auto is_short = [&](double distance) {
      return log_tail(moved(from, side * distance), side) > wanted;
    };
    double low = 0, high = 1;
    for (int k = 0; k < most_doublings && is_short(high); ++k) high = 2 * (low = high);
    for (int k = 0; k < halvings; ++k) {
      const double middle = low / 2 + high / 2;
      (is_short(middle) ? low : high) = middle;
    }
    return moved(from, side * (side > 0 ? high : low));
  }

  /// On a scale that stays within the response's range.
  double moved(double from, double distance) const {
    if (family.is_count()) return std::floor(from + distance);
    if (family.range == Range::positive) return from * std::exp(distance);
    if (family.range == Range::proportion) return logistic(std::log(from / (1 - from)) + distance);
    return from + distance * std::max(theta[0], std::abs(from - eta));
  }
};

}  // namespace fmala::detail
