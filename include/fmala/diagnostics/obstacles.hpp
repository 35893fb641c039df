#pragma once

#include <functional>
#include <optional>

#include "fmala/core/warning.hpp"
#include "fmala/diagnostics/convergence.hpp"

// Tells a run that is only too short from one that more draws would not mend.
namespace fmala::detail {

/// What the chains' draws of one value show, if R-hat is so high that they hardly overlap.
[[gnu::cold]] inline std::optional<Warning> cause_of_disagreement(const Matrix& draws,
                                                                  const Statistics& s) {
  constexpr double settled_ess = 50;  // of one chain alone: it has crossed its region many times
  constexpr double hopeless_draws = 1e6;  // to cross the posterior once, as a random walk would
  bool settled = true;
  for (Index k = 0; k < draws.cols(); ++k) {
    Matrix own(draws.rows(), 1);
    std::copy_n(&draws(0, k), draws.rows(), own.data());
    if (basic_ess(split_chains(own)) >= settled_ess) continue;
    settled = false;
    if (static_cast<double>(draws.rows()) * s.sd * s.sd >
        hopeless_draws * sample_variance(all(own)))
      return Warning{join({s.name, " is frozen: in chain ", k + 1,
                           " it hardly moves, so more draws will not help."}),
                     "Check that a prior or the data keep it from a bound, or simplify the model."};
  }
  if (!settled || draws.cols() < 2) return {};
  return Warning{
      join({"The chains have settled in different places for ", s.name,
            ", so more draws will not help: the posterior has several modes."}),
      "Compare the chains' draws, and let a prior rule out any mode that has no meaning."};
}

/// Whether even so many times the draws would leave the ESS far short.
inline bool mixes_too_slowly(const Statistics& s, Index draws, Index chains, double times) {
  constexpr Index fewest_draws = 1000;  // a shorter chain may still be on its way to the bulk
  constexpr double doubt = 2;           // so low an ESS is only known to about this factor
  return draws >= fewest_draws && doubt * times * s.ess_bulk < enough_ess(chains);
}

/// Why more draws would not help these rows to converge, if they would not. `draws_of(k)` has a
/// column for each chain.
[[gnu::cold]] inline std::optional<Warning> obstacle_among(
    const std::vector<Statistics>& rows, Index draws, Index chains,
    const std::function<Matrix(Index)>& draws_of) {
  constexpr Index fewest_draws = 100;  // fewer say too little of one chain
  constexpr double far_apart = 1.2;    // R-hat
  constexpr double longest_wait = 16;  // times the draws so far
  if (draws < fewest_draws || rows.empty()) return {};
  Index highest = 0, slowest = 0;
  for (Index k = 0; k < count(rows); ++k) {
    if (rows[k].rhat > rows[highest].rhat || std::isnan(rows[highest].rhat)) highest = k;
    if (rows[k].ess_bulk < rows[slowest].ess_bulk || std::isnan(rows[slowest].ess_bulk))
      slowest = k;
  }
  if (rows[highest].rhat > far_apart) {
    if (auto cause = cause_of_disagreement(draws_of(highest), rows[highest])) return cause;
  }
  const Statistics& s = rows[slowest];
  if (!mixes_too_slowly(s, draws, chains, longest_wait)) return {};
  return Warning{join({s.name, " hardly mixes: ", draws, " draws a chain give it an ESS of ",
                       fixed(s.ess_bulk, 0), ", so a longer run is unlikely to help."}),
                 "The data may not identify it: give it a narrower prior, or simplify the model. "
                 "Otherwise try another sampler."};
}

}  // namespace fmala::detail
