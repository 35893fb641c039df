#pragma once

#include "fmala/core/poll.hpp"
#include "fmala/kernels/kernel.hpp"
#include "fmala/linalg/factor/small.hpp"
#include "fmala/models/multilevel/model.hpp"

namespace fmala::detail {

/// Hamiltonian Monte Carlo on the coefficients, the standardised effects z and the groups'
/// parameters together. It needs no Gaussian approximation, and suits an sd whose effects the data
/// hardly determine.
///
/// A point has the unknowns, with z in place of the effects, and then an entry for each
/// hyperparameter. An sd enters the predictor linearly, so it moves on its own scale, and passes
/// through 0 into a mirror image of the model. A partial correlation moves as its atanh. The
/// family's parameters stay fixed.
class [[FMALA_WIDTH_TAG]] JointTrajectory {
 public:
  /// The momentum's covariance. That of the `shared` coordinates is a full matrix, given by its
  /// factor.
  struct Mass {
    Vector root, diagonal;
  };
  /// Is told of each step's number, hyperparameters and gradient. The start is step 0.
  using Watcher = std::function<void(Index, const Vector& theta, const Vector& gradient)>;

  explicit JointTrajectory(const MultilevelModel& model)
      : model_(model), n_(model.unknowns()), p_(model.coefficients) {}

  /// The coefficients and the groups' parameters, which all rows have a part in.
  Index shared() const { return p_ + model_.hyperparameters() - model_.family_parameters; }
  Index place_of_shared(Index j) const { return j < p_ ? j : dimension() - shared() + j; }

  Index dimension() const { return n_ + model_.hyperparameters(); }

  StepInfo run(MultilevelState& state, const Mass& mass, double step, Index steps,
               const Watcher& watcher, Rng& rng) {
    enter(state);
    const double first = evaluate(/*at_end=*/true);
    if (watcher) watcher(0, at_.theta, gradient_);
    if (steps == 0) return {};
    per_root_ = mass.diagonal;
    simd::for_packs(dimension(),
                    [v = per_root_.data()](auto at) { at.put(v, 1.0 / simd::sqrt(at(v))); });
    std::fill_n(per_root_.data(), p_, 0.0);
    std::fill_n(per_root_.data() + n_, model_.hyperparameters(), 0.0);
    rng.fill_normal(momentum_);
    const double energy = dot(momentum_, momentum_) / 2 - first;
    double level = first;
    for (Index k = 1; k <= steps; ++k) {
      poll();
      kick(mass, k == 1 ? step / 2 : step);
      drift(mass, step);
      if (!std::isfinite(level = evaluate(/*at_end=*/k == steps)))
        return {.rejection = Rejection::metropolis};
      if (watcher) watcher(k, at_.theta, gradient_);
    }
    kick(mass, step / 2);
    const StepInfo info = accept_or_reject(energy + level - dot(momentum_, momentum_) / 2, rng);
    if (info.accepted) std::swap(state, at_);
    return info;
  }

 private:
  /// Near the cube root of the rounding error. The gradient only shapes the proposal.
  static constexpr double difference_step = 1e-5;

  void enter(const MultilevelState& state) {
    at_ = state;
    for (Vector* v : {&point_, &gradient_, &momentum_}) v->resize(dimension());
    fill(point_, 0);
    std::copy_n(state.x.data(), p_, point_.data());
    factors_.resize(model_.groups.size());
    for (const Grouping& group : model_.groups) {
      group.factor(state.theta, factors_[0]);
      group.standardise(factors_[0], state.x, point_);
      for (Index k = 0; k < count(group.parameters); ++k) {
        const double value = state.theta[group.parameters[k]];
        point_[n_ + group.parameters[k]] = group.is_sd(k) ? value : std::atanh(value);
      }
    }
  }

  /// The momentum is whitened.
  void kick(const Mass& mass, double step) {
    add_product(step, gradient_, momentum_);
    work_.resize(shared());
    for (Index j = 0; j < shared(); ++j) work_[j] = step * gradient_[place_of_shared(j)];
    small::solve_forward(mass.root.data(), shared(), shared(), work_.data());
    for (Index j = 0; j < shared(); ++j) momentum_[place_of_shared(j)] += work_[j];
  }

  void drift(const Mass& mass, double step) {
    add_product(step, momentum_, point_);
    for (Index j = 0; j < shared(); ++j) work_[j] = step * momentum_[place_of_shared(j)];
    small::solve_backward(mass.root.data(), shared(), shared(), work_.data());
    for (Index j = 0; j < shared(); ++j) point_[place_of_shared(j)] += work_[j];
  }

  void add_product(double step, const Vector& v, Vector& to) const {
    simd::for_packs(dimension(), [step, from = v.data(), per = per_root_.data(), out = to.data()](
                                     auto at) { at.add(out, step * at(per) * at(from)); });
  }

  /// Sets the state and the gradient at the point, and returns its log density. Between a
  /// trajectory's ends that lacks the likelihood, whose logs would be a good part of the work.
  double evaluate(bool at_end) {
    signed_ = at_.theta;
    std::copy_n(point_.data(), p_, at_.x.data());
    for (std::size_t g = 0; g < factors_.size(); ++g) set_effects(model_.groups[g], factors_[g]);
    fill(gradient_, 0);
    at_.fit =
        model_.likelihood(at_.theta, at_.x, {.gradient = gradient_.data(), .skip_sum = !at_end});
    double total = at_.fit + model_.coefficient_prior(at_.x, gradient_.data());
    for (std::size_t g = 0; g < factors_.size(); ++g) {
      add_parameter_gradients(model_.groups[g], factors_[g]);
      total += pull_back_effects(model_.groups[g], factors_[g]) + add_priors(model_.groups[g]);
    }
    return total;
  }

  void set_effects(const Grouping& group, Vector& l) {
    const Index k = group.terms();
    for (Index j = 0; j < count(group.parameters); ++j) {
      const double u = point_[n_ + group.parameters[j]];
      signed_[group.parameters[j]] = group.is_sd(j) ? u : std::tanh(u);
    }
    group.factor(signed_, l);
    for (Index a = 0; a < k; ++a) {
      double* const effects = &at_.x[group.first_unknown[a]];
      std::fill_n(effects, group.levels, 0.0);
      for (Index b = 0; b <= a; ++b)
        subtract(-l[a * k + b], &point_[group.first_unknown[b]], effects, group.levels);
    }
  }

  /// The place among a group's parameters of the partial correlation of terms a and b < a.
  static Index partial(Index k, Index a, Index b) {
    return k + b * (2 * k - b - 1) / 2 + a - b - 1;
  }

  /// Entry (a, b) of L is sd_a p_ab times the product over c < b of sqrt(1 - p_ac^2), with p_aa
  /// = 1.
  void add_parameter_gradients(const Grouping& group, const Vector& l) {
    const Index k = group.terms();
    const bool correlated = count(group.parameters) > k;
    for (Index a = 0; a < k; ++a) {
      const double sd = signed_[group.parameters[a]];
      double later =
          group.product(gradient_, a, point_, a) * l[a * k + a];  // of the row's later entries
      double squares = l[a * k + a] * l[a * k + a];
      for (Index b = a - 1; b >= 0 && correlated; --b) {
        const Index place = group.parameters[partial(k, a, b)];
        const double slope = group.product(gradient_, a, point_, b), p = signed_[place];
        squares += l[a * k + b] * l[a * k + b];
        gradient_[n_ + place] =
            slope * std::copysign(std::sqrt(squares), sd) * (1 - p * p) - p * later;
        later += slope * l[a * k + b];
      }
      gradient_[n_ + group.parameters[a]] = later / sd;
    }
  }

  /// From the gradient in the effects to that in z. Returns z's log density.
  double pull_back_effects(const Grouping& group, const Vector& l) {
    const Index k = group.terms();
    double squares = 0;
    for (Index a = 0; a < k; ++a) {
      double* const own = &gradient_[group.first_unknown[a]];
      simd::for_packs(group.levels,
                      [own, z = &point_[group.first_unknown[a]], diagonal = l[a * k + a]](auto at) {
                        at.put(own, diagonal * at(own) - at(z));
                      });
      for (Index b = a + 1; b < k; ++b)
        subtract(-l[b * k + a], &gradient_[group.first_unknown[b]], own, group.levels);
      squares += group.product(point_, a, point_, a);
    }
    return -squares / 2;
  }

  /// Also sets the state's parameters: a negative sd mirrors its term's correlations.
  double add_priors(const Grouping& group) {
    const Index k = group.terms();
    const auto sign = [&](Index a) { return std::copysign(1.0, signed_[group.parameters[a]]); };
    const auto add = [&](Index j, double mirror) {
      const Index place = group.parameters[j];
      const double value = at_.theta[place] = mirror * signed_[place];
      const double here = model_.prior(place, value),
                   step = difference_step * (group.is_sd(j) ? value : 1 - std::abs(value));
      double slope = (model_.prior(place, value + step) - here) / step;
      slope = std::isfinite(slope) ? slope : 0;
      const double room = group.is_sd(j) ? 1 : 1 - value * value,
                   power = group.is_sd(j) ? 0 : group.lkj_power(j) + 1;
      gradient_[n_ + place] += mirror * (slope * room - 2 * power * value);
      return group.is_sd(j) ? here : here + power * std::log(room);
    };
    double total = 0;
    for (Index a = 0; a < k; ++a) {
      total += add(a, sign(a));
      for (Index b = 0; b < a && count(group.parameters) > k; ++b)
        total += add(partial(k, a, b), sign(a) * sign(b));
    }
    return total;
  }

  const MultilevelModel& model_;
  Index n_, p_;
  MultilevelState at_;
  Vector point_, gradient_, momentum_, per_root_, signed_, work_;
  std::vector<Vector> factors_;
};

}  // namespace fmala::detail
