#pragma once

#include "fmala/adapt/metric/cloud.hpp"
#include "fmala/linalg/factor/small.hpp"

namespace fmala::detail {

/// One step of Fisher's scoring on the coefficients of a rule.
///
/// A coefficient shifts the rule's coordinate y by some function f of the point. Let r be the
/// gradient in y, less that of the fitted Gaussian, whose curvature there is q. Then the
/// Kullback-Leibler divergence has the slope E[r f] and the curvature E[q f^2 + (df/dy)^2]. Since r
/// vanishes where the fit is right, so does the noise of the step.
class RuleStep {
 public:
  struct Data {
    const Evidence& evidence;
    const Cloud& cloud;
    Values residuals;   // r
    double curvature;   // q
    double least_gain;  // that repays the work of a coefficient
  };

  /// A coefficient stays while its square exceeds so many times its variance, with a trajectory
  /// counted as one point. A new one has a higher bar.
  static constexpr double bar_to_stay = 1, bar_to_enter = 3, bar_if_likely = 1.5;

  /// The metric takes up whatever is linear in y and in the parents.
  RuleStep(Rule& rule, const Data& data) : rule_(rule), data_(data), n_(data.cloud.values.rows()) {
    add({}, filled(n_, 1));
    add({}, column_of(rule.coordinate), filled(n_, 1));
    for (const Index parent : rule.parents()) add({}, column_of(parent));
    linear_ = count(terms_);
    add_skewing();
  }

  void add_scale(Rule::Scale& scale, double bar) {
    const auto term = [&](double& value, double own_bar, auto feature) {
      Vector shift(n_), slope(n_);
      for (Index k = 0; k < n_; ++k) {
        slope[k] = -feature(x(k)[scale.parent] - scale.centre);
        shift[k] = slope[k] * offsets_[k];
      }
      add({&value, 0, own_bar, 1 / scale.sd}, std::move(shift), std::move(slope));
    };
    if (scale.slope != 0 || scale.bend != 0)
      term(scale.bend, bar_to_enter, [&](double u) { return scale.bent(u); });
    term(scale.slope, bar, [](double u) { return u; });
  }

  /// `shrinkage` is 1 - 1 / scale at each point. A location is by default the coordinate's `mean`.
  void add_locations(Values shrinkage, double mean, double bar) {
    Vector shift(n_);
    for (Index k = 0; k < n_; ++k) shift[k] = shrinkage[k] * inverse_slopes_[k];
    add({&rule_.intercept, mean, bar_if_likely}, shift);
    for (Rule::Location& location : rule_.locations) {
      Vector own = shift;
      for (Index k = 0; k < n_; ++k) own[k] *= x(k)[location.parent] - location.centre;
      add({&location.weight, 0, bar}, std::move(own));
    }
  }

  void add_curve(Rule::Location& curve, Values shrinkage, double bar) {
    Vector shift(n_);
    for (Index k = 0; k < n_; ++k)
      shift[k] =
          (shrinkage[k] - 1) * inverse_slopes_[k] * std::pow(x(k)[curve.parent] - curve.centre, 2);
    add({&curve.weight, 0, bar}, std::move(shift));
  }

  void take() {
    if (!solve()) return;
    drop_the_doubtful();
    search_line();
  }

 private:
  /// No tail of the skewing grows faster or slower than these powers.
  static constexpr double least_power = 0.4, most_power = 3;
  static constexpr double longest_change_of_power = 0.5;
  /// Below this gain the step is in the range where it is linear, and needs no search.
  static constexpr double small_gain = 0.02;

  struct Coefficient {
    double* value = nullptr;  // null if it is linear
    double absent = 0, bar = 0, longest_step = infinity;
  };
  struct Term : Coefficient {
    Vector shift, slope;  // f and df/dy; the second may be empty
    double before = 0, estimate = 0, threshold = 0;
    bool dropped = false;

    double step() const { return (dropped ? 0 : estimate) + absent - before; }
  };

  const Vector& x(Index k) const { return data_.evidence.visits[k]->position; }
  double y(Index k) const {
    return data_.cloud.values(k, rule_.coordinate) + data_.cloud.means[rule_.coordinate];
  }
  double mean_product(Values a, Values b) const {
    return a.empty() || b.empty() ? 0 : dot(a, b) / static_cast<double>(n_);
  }

  Vector column_of(Index i) const {
    Vector own(n_);
    std::copy_n(&data_.cloud.values(0, i), n_, own.data());
    return own;
  }

  void add(const Coefficient& own, Vector shift, Vector slope = {}) {
    terms_.push_back({own, std::move(shift), std::move(slope), own.value ? *own.value : 0});
  }

  void add_skewing() {
    Skewing& s = rule_.skewing;
    std::array<Vector, 4> own;
    for (Vector& values : own) values.resize(n_);
    offsets_ = inverse_slopes_ = own[0];
    for (Index k = 0; k < n_; ++k) {
      const Skewing::Value at = s(y(k));
      inverse_slopes_[k] = 1 / at.slope;
      offsets_[k] = (at.value - rule_.location(x(k))) / at.slope;
      const double v = (y(k) - s.centre) / s.sd, root = std::sqrt(1 + v * v);
      const double a = Skewing::arsinh(v), r = std::sqrt(1 + a * a),
                   run = 1 / (s.power + s.skew * a / r);
      own[0][k] = (at.value - s.centre) / (s.power * at.slope) - s.sd * root * a * run;
      own[1][k] = -v * a / root * run;
      own[2][k] = -s.sd * root * (r - 1) * run;
      own[3][k] = -(a / r + v * (r - 1) / root) * run;
    }
    add({&s.power, 1, bar_to_enter, longest_change_of_power}, own[0], own[1]);
    add({&s.skew, 0, bar_to_enter, longest_change_of_power}, own[2], own[3]);
  }

  /// Leaves the inverse of the information, and each term's estimate and threshold.
  bool solve() {
    constexpr double ridge = 1e-9;
    const Index p = count(terms_);
    Matrix information(p, p);
    Vector scores(p);
    for (Index a = 0; a < p; ++a) {
      scores[a] = -mean_product(all(terms_[a].shift), data_.residuals);
      for (Index b = a; b < p; ++b)
        information(b, a) =
            data_.curvature * mean_product(all(terms_[a].shift), all(terms_[b].shift)) +
            mean_product(all(terms_[a].slope), all(terms_[b].slope));
      information(a, a) = (1 + ridge) * information(a, a) + std::numeric_limits<double>::min();
    }
    if (!std::isfinite(small::factorise(information.data(), p, p))) return false;
    inverse_.clear();
    for (Index a = 0; a < p; ++a) {
      Vector& row = inverse_.emplace_back(unit_vector(p, a));
      small::solve_forward(information.data(), p, p, row.data());
      small::solve_backward(information.data(), p, p, row.data());
      Term& term = terms_[a];
      term.estimate = dot(row, scores) + term.before - term.absent;
      if (a < linear_) continue;
      Vector influence = filled(n_);  // of each point on the estimate
      for (Index b = 0; b < p; ++b) add_scaled(influence, row[b], terms_[b].shift);
      for (Index k = 0; k < n_; ++k) influence[k] *= data_.residuals[k];
      const double noise =
          mean_product(all(influence), all(influence)) / row[a] / data_.evidence.trajectories;
      term.threshold =
          std::max(data_.least_gain, noise * (term.before != term.absent ? bar_to_stay : term.bar));
    }
    return true;
  }

  /// One at a time, so that of two alike the other stays.
  void drop_the_doubtful() {
    for (;;) {
      Index worst = -1;
      double least = 1;
      for (Index a = linear_; a < count(terms_); ++a) {
        const double merit = std::pow(terms_[a].estimate, 2) / inverse_[a][a] / terms_[a].threshold;
        if (terms_[a].dropped || merit >= least) continue;
        least = merit;
        worst = a;
      }
      if (worst < 0) return;
      terms_[worst].dropped = true;
      const Vector row = inverse_[worst];
      const double removed = terms_[worst].estimate / row[worst];
      for (Index a = 0; a < count(terms_); ++a) {
        terms_[a].estimate -= row[a] * removed;
        add_scaled(inverse_[a], -row[a] / row[worst], row);
      }
    }
  }

  /// A non-centred effect is scaled about 0, which is far along a curved valley from its mean.
  struct Trial {
    double share;
    bool about_zero = false;
  };

  void set(const Trial& trial, double intercept) {
    rule_.intercept = intercept;
    for (const Term& term : std::span(terms_).subspan(linear_))
      *term.value =
          term.dropped && trial.share >= 1 ? term.absent : term.before + trial.share * term.step();
    if (trial.about_zero) rule_.intercept = 0;
    Skewing& s = rule_.skewing;
    const double right = std::clamp(s.power + s.skew, least_power, most_power),
                 left = std::clamp(s.power - s.skew, least_power, most_power);
    if (right == s.power + s.skew && left == s.power - s.skew) return;
    s.power = (right + left) / 2;
    s.skew = (right - left) / 2;
  }

  /// By the same quadratic, but with the shift that the rule now truly makes.
  double change_in_divergence(const Matrix& linear) const {
    Vector shift(n_);
    for (Index k = 0; k < n_; ++k) shift[k] = rule_.skewing.inverse(rule_.unscaled(x(k))) - y(k);
    for (Index j = 0; j < linear.cols(); ++j)
      subtract(dot(all(shift), column(linear, j)), &linear(0, j), shift.data(), n_);
    return mean_product(all(shift), data_.residuals) +
           data_.curvature / 2 * mean_product(all(shift), all(shift));
  }

  void search_line() {
    double longest = 2;
    bool changes = false, simplifies = false;
    Vector slope = filled(n_);
    for (const Term& term : std::span(terms_).subspan(linear_)) {
      longest = std::min(longest, term.longest_step / std::abs(term.step()));
      changes = changes || term.step() != 0;
      simplifies = simplifies || (term.dropped && term.step() != 0);
      if (term.slope.size() > 0) add_scaled(slope, term.step(), term.slope);
    }
    if (!changes) return;
    Matrix linear(n_, linear_);
    for (Index j = 0; j < linear_; ++j) std::copy_n(terms_[j].shift.data(), n_, &linear(0, j));
    linear = orthonormal(std::move(linear));
    const double bending = mean_product(all(slope), all(slope)) - std::pow(mean(all(slope)), 2),
                 intercept = rule_.intercept, usual = std::min(longest, 1.0);
    const auto change = [&](const Trial& trial) {
      set(trial, intercept);
      return change_in_divergence(linear) + trial.share * trial.share * bending / 2;
    };
    double least = change({usual});
    if (least > -small_gain && least < (simplifies ? small_gain / 2 : 0)) return;
    Trial best{least < 0 ? usual : 0};
    least = std::fmin(least, 0);
    for (const double share : {longest, usual, 0.4 * usual, 0.15 * usual}) {
      for (const bool about_zero : {false, true}) {
        if (about_zero && rule_.scales.empty()) continue;
        const double own = change({share, about_zero});
        if (own < least) best = {share, about_zero};
        least = std::fmin(least, own);
      }
    }
    set(best, intercept);
  }

  Rule& rule_;
  Data data_;
  Index n_, linear_ = 0;
  std::vector<Term> terms_;
  std::vector<Vector> inverse_;
  Vector offsets_, inverse_slopes_;  // of the skewing; the first from the location, over its slope
};

}  // namespace fmala::detail
