#pragma once

#include "fmala/core/archive.hpp"
#include "fmala/core/vector_ops.hpp"

namespace fmala::detail {

/// An increasing map of one coordinate, with a slope of 1 at its centre. Far to the right it grows
/// as the power `power + skew`, and far to the left as `power - skew`. In standard units it is
///   sinh(power a + skew (sqrt(1 + a^2) - 1)) / power,   a = asinh(y).
struct Skewing {
  struct Value {
    double value, slope, log_slope_derivative;
  };

  double centre = 0, sd = 1, power = 1, skew = 0;

  bool is_identity() const { return power == 1 && skew == 0; }

  /// Several times faster than std::asinh, and as exact on the scale of 1.
  static double arsinh(double v) {
    return std::copysign(std::log(std::abs(v) + std::sqrt(1 + v * v)), v);
  }

  Value operator()(double y) const {
    if (is_identity()) return {y, 1, 0};
    const double v = (y - centre) / sd, root = std::sqrt(1 + v * v);
    const double a = arsinh(v), r = std::sqrt(1 + a * a), rise = power + skew * a / r;
    const double e = std::exp(power * a + skew * (r - 1));
    const double sinh = (e - 1 / e) / 2, cosh = (e + 1 / e) / 2;
    return {centre + sd * sinh / power, cosh * rise / (root * power),
            (sinh / cosh * rise + skew / (r * r * r * rise) - v / root) / (root * sd)};
  }

  double inverse(double value) const {
    if (is_identity()) return value;
    const double m = arsinh(power * (value - centre) / sd) + skew,
                 gap = power * power - skew * skew;
    const double e = std::exp((power * m - skew * std::sqrt(m * m + gap)) / gap);
    return centre + sd * (e - 1 / e) / 2;
  }
};

/// How one of a model's coordinates x comes from the sampler's y, given its parents among the x:
///   x = location + exp(log scale) (skewing(y) - location) + curve.
/// With a log sd as the parent, that makes a centred effect non-centred, or the reverse, or
/// anything between. The curve straightens a bent ridge.
struct Rule {
  /// A part of the log scale. Its slope changes by twice the `bend` from one tail to the other.
  struct Scale {
    Index parent;
    double centre, sd, slope = 0, bend = 0;

    double bent(double u) const { return std::sqrt(sd * sd + u * u) - sd; }
  };
  struct Location {
    Index parent;
    double centre, weight = 0;
  };

  Index coordinate = 0;
  double intercept = 0;  // of the location
  std::vector<Scale> scales{};
  std::vector<Location> locations{};
  Skewing skewing{};
  std::vector<Location>
      curves{};  // each weighs the square of its parent's distance from the centre

  double log_scale(const Vector& x) const {
    double total = 0;
    for (const Scale& s : scales) {
      const double u = x[s.parent] - s.centre;
      total += s.slope * u + (s.bend == 0 ? 0 : s.bend * s.bent(u));
    }
    return total;
  }

  double location(const Vector& x) const {
    double total = intercept;
    for (const Location& l : locations) total += l.weight * (x[l.parent] - l.centre);
    return total;
  }

  double curve(const Vector& x) const {
    double total = 0;
    for (const Location& c : curves) total += c.weight * std::pow(x[c.parent] - c.centre, 2);
    return total;
  }

  /// skewing(y)
  double unscaled(const Vector& x) const {
    const double straight = x[coordinate] - curve(x);
    if (scales.empty()) return straight;
    const double from = location(x);
    return from + (straight - from) * std::exp(-log_scale(x));
  }

  std::vector<Index> parents() const {
    std::vector<Index> found;
    for (const Scale& s : scales) found.push_back(s.parent);
    for (const auto* list : {&locations, &curves}) {
      for (const Location& l : *list) {
        if (std::count(found.begin(), found.end(), l.parent) == 0) found.push_back(l.parent);
      }
    }
    return found;
  }
};

/// Coordinates y in which a posterior is nearer to a Gaussian than in the model's own, x. Each has
/// a rule, or is left as it is. The sampler adds the log Jacobian, so any rules leave it exact.
struct ChangeOfVariables {
  /// What `to_model` leaves of a rule for `pull_back`.
  struct Step {
    Skewing::Value skewed;
    double scale = 1, offset = 0;  // from the location
  };

  std::vector<Rule> rules;  // parents before their children

  /// Returns the log Jacobian.
  double to_model(const Vector& y, Vector& x, std::vector<Step>& steps) const {
    constexpr double far = 1e100;  // the product of the slopes stays between this and its inverse
    x = y;
    steps.clear();
    double logs = 0, slopes = 1;
    for (const Rule& rule : rules) {
      Step& step = steps.emplace_back(Step{rule.skewing(y[rule.coordinate])});
      const double curve = rule.curve(x);
      x[rule.coordinate] = step.skewed.value + curve;
      slopes *= step.skewed.slope;
      if (slopes > far || slopes < 1 / far) logs += std::log(std::exchange(slopes, 1));
      if (rule.scales.empty()) continue;
      const double log_scale = rule.log_scale(x), location = rule.location(x);
      step.scale = std::exp(log_scale);
      step.offset = step.scale * (step.skewed.value - location);
      x[rule.coordinate] = location + step.offset + curve;
      logs += log_scale;
    }
    return logs + std::log(slopes);
  }

  /// Turns the gradient of a log density in x into that of the same distribution in y.
  void pull_back(const Vector& x, const std::vector<Step>& steps, Vector& gradient) const {
    for (std::size_t k = rules.size(); k-- > 0;) {
      const Rule& rule = rules[k];
      const Step& step = steps[k];
      const double own = gradient[rule.coordinate];
      for (const Rule::Scale& s : rule.scales) {
        const double u = x[s.parent] - s.centre;
        gradient[s.parent] += (own * step.offset + 1) *
                              (s.slope + (s.bend == 0 ? 0 : s.bend * u / (s.bent(u) + s.sd)));
      }
      for (const Rule::Location& l : rule.locations)
        gradient[l.parent] += own * (1 - step.scale) * l.weight;
      for (const Rule::Location& c : rule.curves)
        gradient[c.parent] += own * 2 * c.weight * (x[c.parent] - c.centre);
      gradient[rule.coordinate] =
          own * step.scale * step.skewed.slope + step.skewed.log_slope_derivative;
    }
  }

  Vector from_model(const Vector& x) const {
    Vector y = x;
    for (const Rule& rule : rules) y[rule.coordinate] = rule.skewing.inverse(rule.unscaled(x));
    return y;
  }

  [[gnu::cold]] void transfer(Archive& archive, Index dimension) {
    const auto index = [&](Index& value, Index end) {
      archive.count("rule.index", value);
      if (value >= end) Archive::damaged("rule.index");
    };
    const auto size = [&](auto& list) {
      Index stored = count(list);
      index(stored, dimension + 1);
      list.resize(stored);
    };
    const auto numbers = [&](std::initializer_list<double*> values) {
      for (double* value : values) archive.field("rule.value", *value);
    };
    size(rules);
    for (Rule& rule : rules) {
      Skewing& own = rule.skewing;
      index(rule.coordinate, dimension);
      numbers({&rule.intercept, &own.centre, &own.sd, &own.power, &own.skew});
      size(rule.scales);
      for (Rule::Scale& s : rule.scales) {
        index(s.parent, dimension);
        numbers({&s.centre, &s.sd, &s.slope, &s.bend});
      }
      for (auto* list : {&rule.locations, &rule.curves}) {
        size(*list);
        for (Rule::Location& l : *list) {
          index(l.parent, dimension);
          numbers({&l.centre, &l.weight});
        }
      }
    }
  }
};

}  // namespace fmala::detail
