#pragma once

#include "fmala/proposals/fmala.hpp"
#include "fmala/proposals/gaussian_matched.hpp"
#include "fmala/proposals/mala.hpp"
#include "fmala/proposals/rwm.hpp"
#include "fmala/proposals/trajectory.hpp"
#include "fmala/run/auto.hpp"
#include "fmala/run/blocks/whole_target.hpp"
#include "fmala/run/moves/steppers.hpp"
#include "fmala/run/no_u_turn.hpp"
#include "fmala/run/options.hpp"

namespace fmala::detail {

/// A proposal, or all that Auto may choose, with their types erased.
struct Sampler {
  std::string name;
  std::vector<Candidate> candidates{};  // by the derivatives that they need
  std::optional<GivenMetric> given{};
  std::string given_sum{};  // which tells that preconditioner from another

  bool is_auto() const { return name == "auto"; }
  const Scheme& first() const { return candidates[0].scheme; }
  Derivatives needs() const { return candidates.back().scheme.needs; }
  bool learns(const Options& options) const { return !given && options.adapt_preconditioner; }

  /// What a checkpoint must match, beside the name.
  [[gnu::cold]] std::string settings(const Options& options) const {
    std::string text =
        first().step_size ? "step size " + number(*first().step_size) : "adapted step size";
    if (first().trajectories)
      text += first().length && !first().finds_length
                  ? join({", length ", *first().length})
                  : join({", length at most ", first().max_length});
    return join({text, learns(options) ? ", learned" : ", fixed", " preconditioner", given_sum});
  }
};

template <class P>
const P& unwrapped(const P& proposal) {
  return proposal;
}
template <class P>
const auto& unwrapped(const GaussianMatched<P>& proposal) {
  return unwrapped(proposal.base);
}
template <class P>
const auto& unwrapped(const Trajectory<P>& proposal) {
  return unwrapped(proposal.base);
}

/// MALA's trajectories need no kernel of their own. Unless their step is fixed, they are retried.
template <class P>
[[gnu::cold]] Candidate retried(const P& proposal) {
  Candidate own{Scheme(proposal), make_retrying_stepper<>};
  own.scheme.retries = true;
  return own;
}

/// `given` is null unless the user gave a preconditioner.
template <class H, class P, class Q>
[[gnu::cold]] Candidate candidate_for(const P& proposal, const Preconditioner<Q>* given) {
  const auto& base = unwrapped(proposal);
  if constexpr (HasLength<P> && std::is_same_v<decltype(base), const Mala&>) {
    if (!fixed_step_size(proposal)) return retried(proposal);
  }
  return {Scheme(proposal), [base, given](const Scheme& scheme, Field& field) {
            return make_kernel_stepper<H>(base, scheme, field, given);
          }};
}

template <class H, class P, class Q>
[[gnu::cold]] Candidate candidate_for(const NoUTurn<P>& own, const Preconditioner<Q>* given) {
  constexpr double acceptance = 0.8;  // on average over the states, as is usual for NUTS
  Candidate made =
      candidate_for<H>(Trajectory<P>{own.base, own.step_size, 1, own.max_length}, given);
  made.scheme.name = name_of(own.base) + " no-U-turn trajectories";
  made.scheme.finds_length = true;
  made.scheme.optimal_acceptance = acceptance;
  return made;
}

/// Auto, for a target with only a gradient. Matching costs nothing, and in the suite it never
/// loses.
[[gnu::cold]] inline Sampler gradient_sampler(const Auto& settings) {
  return {"auto", {retried(Trajectory<GaussianMatched<Mala>>{.max_length = settings.max_length})}};
}

template <class H, Derivatives Available, class P, class Q>
[[gnu::cold]] Sampler make_sampler(const P& proposal, const Preconditioner<Q>* given) {
  Sampler sampler{"auto"};
  if constexpr (!std::is_same_v<P, Auto>) {
    sampler.candidates = {candidate_for<H>(proposal, given)};
    sampler.name = sampler.first().name;
  } else if constexpr (Available == Derivatives::none) {
    sampler.candidates = {candidate_for<H>(Rwm{}, given)};
  } else {
    sampler = gradient_sampler(proposal);
    if constexpr (Available == Derivatives::laplacian)
      sampler.candidates.push_back(candidate_for<H>(
          Trajectory<GaussianMatched<Fmala>>{.max_length = proposal.max_length}, given));
  }
  if (given == nullptr) return sampler;
  sampler.given = {std::make_shared<FactorMetric<Q>>(given), cost_of_algebra(given->precision())};
  sampler.given_sum = " of sum " + number(sum(all(given->precision().values())), 10);
  return sampler;
}

template <class P>
inline constexpr Derivatives least_needs = [] {
  static_assert(Proposal<P> || std::is_same_v<P, Auto>,
                "fmala::sample: the second argument must be fmala::Auto{} or a proposal, such as "
                "fmala::Fmala{}");
  if constexpr (Proposal<P>) return P::needs;
  return Derivatives::none;
}();
template <class P>
inline constexpr Derivatives least_needs<NoUTurn<P>> = P::needs;

}  // namespace fmala::detail
