#pragma once

#include <fmala/formula.hpp>

#include "formula/hosts/adjacency.hpp"
#include "formula/hosts/comparison.hpp"
#include "formula/hosts/description.hpp"
#include "formula/hosts/effects.hpp"
#include "formula/hosts/forecast.hpp"
#include "formula/hosts/grids.hpp"
#include "formula/hosts/messages.hpp"
#include "formula/hosts/parameters.hpp"
#include "formula/hosts/prediction.hpp"
#include "formula/hosts/sampler_statistics.hpp"

// What both packages let a user choose of a run, and show of its result.
namespace fmala::bindings {

namespace hosts = formula::hosts;

/// What is not given is as in the command.
struct Settings {
  std::string sampler;
  Index chains;
  std::optional<Index> warmup, draws;
  Index thin;
  std::uint64_t seed;
  Index threads;
  std::vector<std::string> moves;

  Options applied_to(Options options, const formula::Monitor& monitor) const {
    options.chains = chains;
    options.warmup = warmup.value_or(options.warmup);
    options.draws = draws.value_or(options.draws);
    if (draws) options.most_draws = 0;
    options.thin = thin;
    options.seed = seed;
    options.threads = threads;
    options.moves = moves;
    options.stop = monitor.stop;
    options.on_progress = monitor.on_progress;
    return options;
  }
};

inline formula::Result fit_model(const formula::Model& model, const Settings& settings,
                                 const formula::Monitor& monitor) {
  const Options options =
      settings.applied_to(model.default_options(settings.chains, settings.sampler), monitor);
  hosts::SamplerStatistics statistics;
  const Fit fit = model.sample(statistics.watching(options), settings.sampler);
  if (fit.stopped()) throw formula::Stopped();
  formula::Result result(model, fit, monitor);
  result.sampler_statistics = statistics.of(fit);
  return result;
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
  return result.posterior ? hosts::parameter_count(result.posterior->model())
                          : std::ssize(result.names);
}

inline const formula::Posterior& posterior_of(const formula::Result& result) {
  if (!result.posterior)
    throw formula::Error(formula::Error::Kind::model,
                         "this needs the fit of a formula, and not that of a log density");
  return *result.posterior;
}

/// Gives a column the type of this name.
inline formula::Column typed(formula::Column column, const std::string& type) {
  using Type = formula::Column::Type;
  static const std::map<std::string, Type> types{
      {"number", Type::number},  {"text", Type::text}, {"factor", Type::factor},
      {"ordered", Type::factor}, {"time", Type::time}, {"matrix", Type::matrix},
      {"unread", Type::unread}};
  column.type = types.at(type);
  column.ordered = type == "ordered";
  if (column.type == Type::factor)
    column.levels = formula::Column::factor("", std::move(column.levels), {}).levels;
  return column;
}

/// As `typed` takes it.
inline const char* type_of(const formula::Column& column) {
  constexpr std::array names{"number", "text", "factor", "time", "unread", "matrix"};
  return column.ordered ? "ordered" : names.at(static_cast<std::size_t>(column.type));
}

inline const char* name_of(formula::Error::Kind kind) {
  constexpr std::array names{"formula", "data",  "family", "sampler",
                             "prior",   "graph", "model",  "file"};
  return names.at(static_cast<std::size_t>(kind));
}

}  // namespace fmala::bindings
