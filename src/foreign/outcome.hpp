#pragma once

#include <fmala/run/sample.hpp>

#include "foreign/density.hpp"
#include "formula/hosts/sampler_statistics.hpp"

// The run of a foreign model, and what is said of it.
namespace fmala::foreign {

/// By one of the two samplers that every host has for it.
inline Fit sample_by_gradient(const Density& density, const std::string& sampler,
                              const Options& options) {
  if (sampler == "nuts") return sample(density, NoUTurn<Mala>{}, options);
  if (sampler != "auto")
    throw formula::Error(formula::Error::Kind::sampler,
                         "the sampler is '" + sampler + "'; it must be auto or nuts");
  return sample(density, options);
}

/// Returns run(). If no start can be found, the error also has the model's own.
inline Fit with_models_error(const Density& density, const std::function<Fit()>& run) {
  try {
    return run();
  } catch (const detail::BadOption& error) {
    const std::string own = density.last_error && error.option.empty() ? density.last_error() : "";
    if (own.empty()) throw;
    throw detail::BadOption("", {error.parts.problem + ". The model said: " + own,
                                 "mend that, or " + error.parts.remedy});
  }
}

/// Of so many of the kept values: the first, or a program's slowest. It reports constants, such as
/// the zeros of a Cholesky factor, which are no cause for a warning.
inline Summary summary_of_some(const Density& density, const Fit& fit, Index most) {
  constexpr double rounding = 1e-12;
  std::vector<std::pair<double, Index>> order;
  if (density.reports_values() && fit.names() == fit.value_names()) {
    const Moments moments = fit.moments();
    const Vector ess = moments.ess();
    for (Index k = 0; k < ess.size(); ++k) {
      if (moments.sd[k] > rounding * std::abs(moments.mean[k]))
        order.emplace_back(std::isnan(ess[k]) ? 0 : ess[k], k);
    }
    std::sort(order.begin(), order.end());
  }
  std::vector<bool> chosen(fit.names().size());
  for (Index k = 0;
       k < std::min<Index>(most, order.empty() ? std::ssize(chosen) : std::ssize(order)); ++k)
    chosen[order.empty() ? k : order[k].second] = true;
  std::vector<std::string> names;
  for (std::size_t k = 0; k < chosen.size(); ++k) {
    if (chosen[k]) names.push_back(fit.names()[k]);
  }
  return fit.summary(names);
}

/// An error in warm-up is usual, as when a scale overflows. Nothing unless there were some after
/// it.
inline std::optional<std::string> note_of_errors(const Density& density, const Fit& fit) {
  Index rejected = 0;
  for (Index k = 0; k < fit.chains(); ++k)
    rejected += fit.chain(k).count(Rejection::non_finite_density);
  const bool lacks_values = !detail::all_finite(fit.moments().mean);
  const std::string own =
      density.last_error && (rejected > 0 || lacks_values) ? density.last_error() : "";
  if (own.empty()) return {};
  return "The model raised errors, each of which rejected a proposal or left a generated quantity "
         "NaN. The last was: " +
         own;
}

/// Only a few values have R-hat and ESS until Result::complete_summary, since ranking every value's
/// draws can take longer than sampling. Throws formula::Stopped.
inline formula::Result result_of(const Density& density, const Options& options,
                                 const std::function<Fit(const Options&)>& run) {
  constexpr Index most_summarised = 20;
  formula::hosts::SamplerStatistics statistics;
  const Fit fit = with_models_error(density, [&] { return run(statistics.watching(options)); });
  if (fit.stopped()) throw formula::Stopped();
  formula::Result result(
      fit, formula::full_summary(fit, summary_of_some(density, fit, most_summarised)));
  if (const auto note = note_of_errors(density, fit)) result.notes.push_back(*note);
  result.sampler_statistics = statistics.of(fit);
  return result;
}

}  // namespace fmala::foreign
