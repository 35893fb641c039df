#pragma once

#include <fmala/formula.hpp>

#include "formula/hosts/messages.hpp"

// What both packages let a user choose of a run, and show of its result.
namespace fmala::bindings {

/// What is not given is as in the command.
struct Settings {
  std::string sampler;
  Index chains;
  std::optional<Index> warmup, draws;
  Index thin;
  std::uint64_t seed;
  Index threads;

  Options applied_to(Options options, const formula::Monitor& monitor) const {
    options.chains = chains;
    options.warmup = warmup.value_or(options.warmup);
    options.draws = draws.value_or(options.draws);
    if (draws) options.most_draws = 0;
    options.thin = thin;
    options.seed = seed;
    options.threads = threads;
    options.stop = monitor.stop;
    options.on_progress = monitor.on_progress;
    return options;
  }
};

inline formula::Result fit_model(const formula::Model& model, const Settings& settings,
                                 const formula::Monitor& monitor) {
  const Options options =
      settings.applied_to(model.default_options(settings.chains, settings.sampler), monitor);
  const Fit fit = model.sample(options, settings.sampler);
  if (fit.stopped()) throw formula::Stopped();
  return {model, fit, monitor};
}

/// With the columns of summary.csv.
inline Matrix numbers_of(const Summary& summary) {
  Matrix all(std::ssize(summary.rows), 9);
  for (Index i = 0; i < all.rows(); ++i) {
    const Statistics& s = summary.rows[i];
    Index j = 0;
    for (const double value :
         {s.mean, s.sd, s.mcse_mean, s.q05, s.median, s.q95, s.ess_bulk, s.ess_tail, s.rhat})
      all(i, j++) = value;
  }
  return all;
}

/// A model's come first among the kept values, before a few of the rows' predictors.
inline Index count_parameters(const formula::Result& result) {
  const auto is_of_row = [&](const std::string& name) {
    return result.posterior && name.starts_with("eta[");
  };
  return std::find_if(result.names.begin(), result.names.end(), is_of_row) - result.names.begin();
}

inline const formula::Posterior& posterior_of(const formula::Result& result) {
  if (!result.posterior)
    throw formula::Error(formula::Error::Kind::model,
                         "this needs the fit of a formula, and not that of a log density");
  return *result.posterior;
}

inline formula::Prediction::Kind kind_named(const std::string& name) {
  using Kind = formula::Prediction::Kind;
  static const std::map<std::string, Kind> kinds{{"linear", Kind::linear},
                                                 {"link", Kind::link},
                                                 {"mean", Kind::mean},
                                                 {"response", Kind::response}};
  if (!kinds.contains(name))
    throw std::invalid_argument("kind is '" + name +
                                "'; it must be linear, link, mean or response");
  return kinds.at(name);
}

/// With no frame, of the fitted rows.
inline formula::Prediction prediction_of(const formula::Result& result, const formula::Frame* rows,
                                         bool population, const formula::Monitor& monitor) {
  using Terms = formula::Prediction::Terms;
  const formula::Model& model = posterior_of(result).model();
  return {model, rows != nullptr ? *rows : model.frame(),
          population ? Terms::population : Terms::all, monitor};
}

inline const char* name_of(formula::Error::Kind kind) {
  constexpr std::array names{"formula", "data",  "family", "sampler",
                             "prior",   "graph", "model",  "file"};
  return names.at(static_cast<std::size_t>(kind));
}

}  // namespace fmala::bindings
