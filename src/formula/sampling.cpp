// The one file that needs the compiled samplers.
#include "compiled/samplers.hpp"
#include "formula/comparison/refits.hpp"
#include "formula/draws_shown.hpp"
#include "formula/fitted.hpp"
#include "formula/monitored.hpp"

namespace fmala::formula {
namespace {

// Each hyperparameter takes its share of warm-up to learn, unless it is a group's.
constexpr Index sweeps_of_warmup = 500, hyperparameters_to_a_warmup = 4,
                longest_multilevel_warmup = 1000;
// The first stage passes in most models, and the last is as long as anyone would wait unasked. A
// large table or field begins with half, since its sweeps are slow. Earlier releases had one stage,
// with shares.
constexpr Index sweeps_kept = 2000, most_sweeps_kept = 32'000, many_rows = 50'000,
                many_in_space = 4000, hyperparameters_to_a_run = 6;

// A small model keeps more snapshots than usual, for prediction and loo: as many as Stan has draws,
// while they take a few milliseconds to store, and draws times rows fit in 100 MB.
constexpr Index ample_snapshots = 4096, cheap_to_store = 400'000, cheap_to_predict = 12'000'000;
// Where few rows share an effect, leaving one out changes the fit much, and loo needs more draws
// than that would give: from 2200 on, it can trust a Pareto k of 0.7. They then take up to 80 MB.
constexpr Index rows_to_an_effect = 16, dear_to_store = 10'000'000;
// In values. Past the first a chain keeps only `few_snapshots`, and past the second as few as fit.
constexpr Index roomy_snapshots = 12'000'000, largest_snapshots = 50'000'000;
constexpr Index few_snapshots = 16, fewest_snapshots = 2;

// Where a sweep takes a hundredth of a second or more, the first stage is only as long as R-hat and
// ESS need. Such a posterior is narrow, and its few hyperparameters are soon learned.
constexpr Index slow_warmup = 200, slow_draws = 500;

Index unknowns_in_space(const latent::Model& model) {
  Index total = 0;
  for (const auto& part : model.stack().parts) total += part.is_spatial ? part.size : 0;
  return total;
}

bool has_slow_sweeps(const latent::Model& model) {
  constexpr Index most_hyperparameters = 6, slow_rows = 200'000, slow_unknowns = 10'000;
  return model.parameters().dimension() <= most_hyperparameters && !model.stack().has_transforms &&
         (model.likelihoods().rows() > slow_rows || unknowns_in_space(model) > slow_unknowns);
}

/// The parameters, and ten of the rows' predictors.
std::vector<Index> kept_values(const latent::Model& model) {
  std::vector<Index> eta;
  if (model.lists_rows()) eta = model.indices(model.observations().family().mu().prefix + "eta");
  // An ordinal eta is always 0 at the baseline, and a nonlinear one may be fixed at time 0.
  if (model.observations().family().is_ordinal() || model.likelihoods().is_nonlinear()) {
    Vector position(model.dimension()), one(std::ssize(model.names())), other(one.size());
    Rng rng;
    for (Vector* values : {&one, &other}) {
      rng.fill_normal(position);
      model.report(position, *values);
    }
    std::erase_if(eta, [&](Index k) { return one[k] == other[k]; });
  }
  std::vector<Index> kept(model.parameter_count());
  std::iota(kept.begin(), kept.end(), 0);
  for (std::size_t k = 0; k < 10 && !eta.empty(); ++k)
    kept.push_back(eta[(eta.size() - 1) * k / 9]);
  kept.erase(std::unique(kept.begin(), kept.end()), kept.end());
  return kept;
}

/// A run that is resumed keeps the number that it began with.
std::optional<Index> stored_snapshots(const std::filesystem::path& run, Index chains) {
  if (run.empty()) return {};
  const auto stored = fmala::detail::stored_setting(run, chains, "snapshots");
  const double number = text::parse_number(stored.value_or(""), '.').value_or(0);
  return number >= 1 && number <= ample_snapshots ? std::optional(static_cast<Index>(number))
                                                  : std::nullopt;
}

bool has_converged(const Summary& summary) {
  constexpr double highest_rhat = 1.05;  // below it, an average over the draws is good enough
  return std::none_of(summary.rows.begin(), summary.rows.end(),
                      [](const Statistics& row) { return row.rhat > highest_rhat; });
}

/// A refit is scored by averages over its draws, which need far fewer than a fit's quantiles do.
detail::Refits refits_of(const Posterior& posterior, std::uint64_t seed, Index threads,
                         const Monitor& monitor) {
  constexpr Index chains = 2, draws = 1000;
  const auto sample = [=, &posterior, &monitor](const latent::Model& model, Index number,
                                                Index count) {
    Options options = posterior.model().default_options(chains);
    options.draws = draws;
    options.snapshots =
        std::max(options.snapshots, std::min(draws, dear_to_store / model.dimension() / chains));
    options.seed = fmala::detail::mix64(seed) + number;
    options.threads = threads;
    options.stop = monitor.stop;
    options.on_progress = [&](std::string_view /*phase*/, double /*share*/) {
      if (monitor.on_progress)
        monitor.on_progress("refitting", static_cast<double>(number) / static_cast<double>(count));
    };
    const Fit fit = samplers::sample(model, "auto", options);
    if (fit.stopped()) throw Stopped();
    return detail::Refits::Sampled{fit.snapshots(0, posterior.draws().cols()),
                                   has_converged(fit.summary())};
  };
  return {posterior, sample, threads};
}

}  // namespace

hosts::FoldScores hosts::kfold(const Posterior& posterior, const Folds& folds, Index threads,
                               const Monitor& monitor) {
  return detail::monitored({monitor.stop}, "", [&] {
    return refits_of(posterior, folds.seed, threads, monitor).by_folds(folds);
  });
}

CrossValidation hosts::loo_with_refits(const Posterior& posterior, Index threads,
                                       const Monitor& monitor) {
  CrossValidation approximate = posterior.loo(threads, monitor);
  return detail::monitored({monitor.stop}, "", [&] {
    return refits_of(posterior, 1, threads, monitor).of_flagged_rows(std::move(approximate));
  });
}

std::vector<std::string> sampler_names() { return samplers::names(); }

Options Model::default_options(Index chains, const std::string& sampler) const {
  const latent::Model& model = fitted_->model;

  const auto shares = [&](Index each) {
    return std::max<Index>(1, (model.parameters().dimension() + each - 1) / each);
  };
  Options options{.chains = chains,
                  .warmup = sweeps_of_warmup * shares(hyperparameters_to_a_warmup),
                  .draws = sweeps_kept * shares(hyperparameters_to_a_run),
                  .keep = kept_values(model)};
  fmala::detail::validate(options);
  const Index rows = model.likelihoods().rows();
  Index values = model.parameter_count() + model.effect_count() +
                 rows * model.likelihoods().predictors() +
                 (specification().log_likelihood ? std::ssize(model.likelihoods().observed()) : 0);
  Index ample = 0;
  if (fmala::detail::Origin(specification().stored_run, chains).reports_rows_in_turns()) {
    if (sampler == "auto" && model.multilevel())
      options.warmup = std::min(options.warmup, longest_multilevel_warmup);
    // A plain density has its geometry to learn.
    if (model.stack().has_transforms) options.warmup = std::max(options.warmup, Options().warmup);
    options.draws = rows > many_rows ? sweeps_kept / 2 : sweeps_kept;
    if (fitted_->conventions.shortens_slow_runs() && sampler == "auto") {
      if (model.has_many_smooths()) options.warmup = sweeps_of_warmup;
      if (unknowns_in_space(model) > many_in_space) options.draws = sweeps_kept / 2;
      if (has_slow_sweeps(model)) {
        options.warmup = slow_warmup;
        options.draws = slow_draws;
      }
    }
    options.most_draws = most_sweeps_kept;
    if (model.reports_rows_on_demand()) values = model.dimension();
    const Index stored =
        rows < rows_to_an_effect * model.effect_count() ? dear_to_store : cheap_to_store;
    ample = std::min({ample_snapshots, stored / values, cheap_to_predict / rows}) / chains;
  }
  options.snapshots =
      std::min(std::max(std::min(detail::usual_snapshots, largest_snapshots / values) / chains,
                        fewest_snapshots),
               std::max(roomy_snapshots / values / chains, few_snapshots));
  options.snapshots = stored_snapshots(specification().stored_run, chains)
                          .value_or(std::max(options.snapshots, ample));
  return options;
}

Fit Model::sample(Options options, const std::string& sampler) const {
  const std::vector<std::string> known = sampler_names();
  if (std::count(known.begin(), known.end(), sampler) == 0)
    throw Error(Error::Kind::sampler, "there is no sampler " + text::quote(sampler) +
                                          text::suggestion_or_list(sampler, known));
  options.checkpoints.label += fitted_->conventions.label();
  return samplers::sample(fitted_->model, sampler, options);
}

}  // namespace fmala::formula
