#pragma once

#include "fmala/core/step_info.hpp"
#include "fmala/kernels/row_likelihoods.hpp"
#include "fmala/linalg/factor/small.hpp"
#include "fmala/models/multilevel/nested_factor.hpp"
#include "fmala/random/rng.hpp"

namespace fmala::detail {

/// Moves a nest's unknowns for any family, one tier at a time, and the coefficients last.
///
/// Each level proposes a Langevin step that a Gaussian approximation would always accept. It
/// carries the levels within it by their regression on it. Levels share no rows, so each has its
/// own accept test, and the rate does not fall with their number.
class [[FMALA_WIDTH_TAG]] LevelUpdates {
 public:
  [[gnu::cold]] LevelUpdates(const MultilevelModel& model, const Nest& nest)
      : model_(model),
        nest_(nest),
        factor_(model, nest),
        p_(model.coefficients),
        units_(nest.tiers.size()) {
    for (Vector* v : {&here_, &there_, &z_, &proposed_z_, &proposed_})
      *v = filled(model.unknowns());
  }

  NestedFactor& factor() { return factor_; }
  Index tiers() const { return factor_.top() + (p_ > 0 ? 1 : 0); }

  /// The approximation has these curvatures of the rows, and this prior precision of the
  /// coefficients.
  void approximate(const Vector& curvatures, const Vector& precision) {
    factor_.set_weights(curvatures.data());
    precision_ = precision;
  }

  /// For the state's hyperparameters, before any move. False if rounding leaves no factor.
  bool prepare(const Vector& theta) {
    for (Index t = 0; t < factor_.top(); ++t) factor_.group(t).factor(theta, factor_.factor(t));
    const double log_determinant = factor_.eliminate();
    for (Index i = 0; i < p_; ++i)
      subtract(-1, &precision_[i * p_], &factor_.root()[i * (p_ + 1)], p_);
    return std::isfinite(log_determinant + small::factorise(factor_.root().data(), p_ + 1, p_));
  }

  /// Each level of tier t goes the `share` of the way to its approximate mean, with the noise to
  /// match. Returns the mean acceptance probability, and whether the first level moved.
  StepInfo update(Index t, double share, MultilevelState& state, RowLikelihoods& rows, Rng& rng) {
    const Index units = list_units(t);
    const Index terms = t < factor_.top() ? factor_.group(t).terms() : p_;
    const auto unknown = [&](Index a, Index unit) {
      return t < factor_.top() ? factor_.group(t).first_unknown[a] + unit : a;
    };
    const double spread = std::sqrt(share * (2 - share));
    here_ = rows.gradient;
    const double prior = whiten(t, state.x, z_, here_);
    noise_.resize(terms * units);
    rng.fill_normal(noise_);
    fill(proposed_, 0);
    for (Index a = 0; a < terms; ++a) {
      for (Index unit = 0; unit < units; ++unit)
        proposed_[unknown(a, unit)] =
            share * here_[unknown(a, unit)] + spread * noise_[a * units + unit];
    }
    step_from(t, state.x);
    const double fit = rows.propose(model_, state.theta, proposed_);
    there_ = rows.proposed_gradient;
    gains_ = filled(units, whiten(t, proposed_, proposed_z_, there_) - prior);
    add_prior_gains(t);
    if (t == factor_.top()) gains_[0] += fit - state.fit;
    if (t < factor_.top()) rows.add_gains(factor_.group(t).level, gains_);
    for (Index a = 0; a < terms; ++a) {
      for (Index unit = 0; unit < units; ++unit) {
        const double ahead = noise_[a * units + unit];
        const double back =
            ahead + share * (here_[unknown(a, unit)] + there_[unknown(a, unit)]) / spread;
        gains_[unit] += (ahead - back) * (ahead + back) / 2;
      }
    }
    return accept(t, fit, state, rows, rng);
  }

  /// One Newton step in all the nest's unknowns, halved until it gains. Returns the gain.
  double climb(MultilevelState& state, RowLikelihoods& rows) {
    constexpr int most_halvings = 40;
    const auto log_density = [&](const Vector& x, double fit) {
      double total = fit + model_.coefficient_prior(x, nullptr);
      for (Index t = 0; t < factor_.top(); ++t) {
        factor_.group(t).standardise(factor_.factor(t), x, z_);
        for (Index a = 0; a < factor_.group(t).terms(); ++a)
          total -= factor_.group(t).product(z_, a, z_, a) / 2;
      }
      return total;
    };
    here_ = rows.gradient;
    whiten(factor_.top(), state.x, z_, here_);
    fill(proposed_, 0);
    std::copy_n(here_.data(), p_, proposed_.data());
    for_effects(factor_.top(),
                [&](Index /*t*/, Index /*level*/, Index j) { proposed_[j] = here_[j]; });
    step_from(factor_.top(), state.x);
    const double before = log_density(state.x, state.fit);
    for (int halving = 0; halving < most_halvings;
         ++halving, combine(0.5, proposed_, 0.5, state.x, proposed_)) {
      const double gain =
          log_density(proposed_, model_.likelihood(state.theta, proposed_, {})) - before;
      if (!(gain > 0)) continue;
      state.x = proposed_;
      rows.evaluate(model_, state);
      return gain;
    }
    return 0;
  }

 private:
  /// visit(tier, level, unknown), for the effects of the tiers up to `last`.
  template <class Visit>
  void for_effects(Index last, Visit visit) const {
    for (Index t = 0; t <= std::min(last, factor_.top() - 1); ++t) {
      const Index levels = factor_.group(t).levels;
      for (const Index first : factor_.group(t).first_unknown) {
        for (Index level = 0; level < levels; ++level) visit(t, level, first + level);
      }
    }
  }

  /// A unit has one accept test: a level of tier t with all that it holds, or the root. Sets the
  /// unit of each level up to that tier, and returns how many there are.
  Index list_units(Index t) {
    for (Index u = std::min(t, factor_.top() - 1); u >= 0; --u) {
      units_[u] = nest_.tiers[u].parent;
      if (u == t) std::iota(units_[u].begin(), units_[u].end(), 0);
      if (u == t || u + 1 == factor_.top()) continue;
      for (int& unit : units_[u]) unit = units_[u + 1][unit];
    }
    return t < factor_.top() ? factor_.group(t).levels : 1;
  }

  /// Also standardises x. Returns the coefficients' log prior, if they are what moves.
  double whiten(Index t, const Vector& x, Vector& z, Vector& gradient) {
    for (Index u = 0; u <= std::min(t, factor_.top() - 1); ++u)
      factor_.group(u).standardise(factor_.factor(u), x, z);
    factor_.whiten_gradient(t, z, gradient);
    if (t < factor_.top()) return 0;
    const double prior = model_.coefficient_prior(x, gradient.data());
    small::solve_forward(factor_.root().data(), p_ + 1, p_, gradient.data());
    return prior;
  }

  /// Turns the whitened step in `proposed_` into the point that it leads to.
  void step_from(Index t, const Vector& x) {
    if (t == factor_.top())
      small::solve_backward(factor_.root().data(), p_ + 1, p_, proposed_.data());
    factor_.substitute_back(t, proposed_);
    add_scaled(proposed_, 1, x);
  }

  void add_prior_gains(Index t) {
    for_effects(t, [&](Index u, Index level, Index j) {
      gains_[units_[u][level]] += (z_[j] - proposed_z_[j]) * (z_[j] + proposed_z_[j]) / 2;
    });
  }

  StepInfo accept(Index t, double proposed_fit, MultilevelState& state, RowLikelihoods& rows,
                  Rng& rng) {
    simd::for_packs(gains_.size(), [gain = gains_.data()](auto at) {
      at.put(gain, at(gain) >= 0  ? simd::splat(1)
                   : at(gain) < 0 ? simd::exp(at(gain))
                                  : simd::Pack{});
    });
    const double rate = mean(all(gains_));
    accepted_.resize(gains_.size());
    for (Index unit = 0; unit < gains_.size(); ++unit)
      accepted_[unit] = uniform(rng) < gains_[unit] ? 1 : 0;
    if (t == factor_.top() && accepted_[0] == 1) {
      state.x.swap(proposed_);
      state.fit = proposed_fit;
      rows.accept();
    } else if (t < factor_.top()) {
      // Chosen by index, since a branch on the verdict would often be mispredicted.
      const std::array<const Vector*, 2> choices{&state.x, &proposed_};
      for_effects(t, [&](Index u, Index level, Index j) {
        state.x[j] = (*choices[static_cast<int>(accepted_[units_[u][level]])])[j];
      });
      state.fit = rows.accept(model_, factor_.group(t).level, accepted_);
    }
    return {accepted_[0] == 1, rate, accepted_[0] == 1 ? Rejection::none : Rejection::metropolis};
  }

  const MultilevelModel& model_;
  const Nest& nest_;
  NestedFactor factor_;
  Index p_;
  Vector precision_;
  Vector here_, there_;  // the gradients, once whitened
  Vector z_, proposed_z_, proposed_, noise_, gains_;
  std::vector<std::vector<int>> units_;
  Vector accepted_;  // 1 or 0
};

}  // namespace fmala::detail
