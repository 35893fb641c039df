#include "formula/comparison/refits.hpp"
#include "formula/dates.hpp"

namespace fmala::formula {
namespace detail {
namespace {

/// The log of the mean of the exponentials, and its Monte Carlo error if they are independent.
std::pair<double, double> log_mean(std::span<const double> logs) {
  const double highest = *std::max_element(logs.begin(), logs.end());
  double total = 0, squares = 0;
  for (const double own : logs) {
    const double weight = std::exp(own - highest);
    total += weight;
    squares += weight * weight;
  }
  const auto n = static_cast<double>(logs.size());
  return {highest + std::log(total / n),
          std::sqrt(std::max(squares / (total * total) - 1 / n, 0.0))};
}

/// One refit for each fold from 1. It sets the elpd of that fold's rows, and takes it from their
/// effective parameters. Returns the warnings.
std::vector<std::string> score(const Refits& refits, const RowLikelihoods& rows,
                               const std::vector<Index>& folds, bool is_forward,
                               Matrix& pointwise) {
  const Fitted& fitted = fitted_of(refits.posterior.model());
  const Index count = *std::max_element(folds.begin(), folds.end());
  Index unconverged = 0;
  for (Index fold = 1; fold <= count; ++fold) {
    std::vector<bool> held_out(folds.size()), of_model(fitted.row_numbers().size());
    std::vector<Index> wanted;
    for (Index k = 0; k < std::ssize(folds); ++k) {
      of_model[fitted.model.likelihoods().observed()[k]] = held_out[k] =
          is_forward ? folds[k] >= fold : folds[k] == fold;
      if (folds[k] == fold) wanted.push_back(k);
    }
    const Refits::Sampled own =
        refits.sample(fitted.model.without_responses(std::move(of_model)), fold - 1, count);
    unconverged += own.converged ? 0 : 1;
    rows.for_rows(own.draws, wanted, held_out, refits.threads,
                  [&](Index k, std::span<double> logs) {
                    std::tie(pointwise(k, elpd), pointwise(k, mcse)) = log_mean(logs);
                    pointwise(k, effective_parameters) -= pointwise(k, elpd);
                  });
  }
  if (unconverged == 0) return {};
  return {join(
      {unconverged, " of the ", count, " refits did not converge, so their rows' elpd is rough."})};
}

void shuffle(std::vector<Index>& items, Rng& rng) {
  for (Index k = std::ssize(items) - 1; k > 0; --k)
    std::swap(items[k], items[static_cast<Index>(uniform(rng) * static_cast<double>(k + 1))]);
}

/// Each row's place among the distinct keys, in their order.
std::vector<Index> levels_of(const std::vector<double>& key, Index rows) {
  if (std::ssize(key) != rows || !fmala::detail::all_finite(key))
    throw Error(Error::Kind::data, join({"the folds need a value for each of the ", rows,
                                         " fitted rows that have a response"}));
  const std::vector<double> sorted = distinct(key);
  std::vector<Index> levels;
  for (const double own : key)
    levels.push_back(std::lower_bound(sorted.begin(), sorted.end(), own) - sorted.begin());
  return levels;
}

}  // namespace

std::vector<Index> assign_folds(const hosts::Folds& folds, Index rows) {
  using Kind = hosts::Folds::Kind;
  std::vector<Index> own =
      folds.kind == Kind::random ? fmala::detail::in_given_order(rows) : levels_of(folds.key, rows);
  const Index levels = *std::max_element(own.begin(), own.end()) + 1,
              count = folds.kind == Kind::given ? levels : folds.count,
              most = folds.kind == Kind::stratified ? rows
                     : folds.kind == Kind::forward  ? levels - 1
                                                    : levels;
  if (count < (folds.kind == Kind::forward ? 1 : 2) || count > most)
    throw Error(Error::Kind::model,
                join({"there cannot be ", count, " folds; give from 2 to ", most}));
  Rng rng(folds.seed);
  std::vector<Index> order =
      fmala::detail::in_given_order(folds.kind == Kind::stratified ? rows : levels);
  if (folds.kind != Kind::given && folds.kind != Kind::forward) shuffle(order, rng);
  if (folds.kind == Kind::stratified) {
    std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) { return own[a] < own[b]; });
    for (Index k = 0; k < rows; ++k) own[order[k]] = 1 + k % count;
    return own;
  }
  for (Index& level : own)
    level = folds.kind == Kind::forward ? level * (count + 1) / levels : 1 + order[level] % count;
  return own;
}

hosts::FoldScores Refits::by_folds(const hosts::Folds& folds) const {
  const RowLikelihoods rows(fitted_of(posterior.model()), posterior.model().frame());
  const std::vector<Index> assigned = assign_folds(folds, std::ssize(rows.places()));
  Matrix pointwise(std::ssize(assigned), Index{pointwise_columns});
  std::fill_n(pointwise.data(), pointwise.size(), NAN);
  rows.for_all_rows(posterior.draws(), threads, [&](Index k, std::span<double> logs) {
    if (assigned[k] > 0) pointwise(k, effective_parameters) = log_mean(logs).first;
  });
  std::vector<std::string> warnings =
      score(*this, rows, assigned, folds.kind == hosts::Folds::Kind::forward, pointwise);
  return {totalled(std::move(pointwise), std::move(warnings), {assigned.begin(), assigned.end()}),
          assigned};
}

CrossValidation Refits::of_flagged_rows(CrossValidation approximate) const {
  Matrix& pointwise = approximate.pointwise;
  std::vector<Index> folds(pointwise.rows());
  Index flagged = 0;
  for (Index k = 0; k < pointwise.rows(); ++k) {
    if (!(pointwise(k, pareto_k) > highest_pareto_k(posterior.draws().rows()))) continue;
    folds[k] = ++flagged;
    pointwise(k, effective_parameters) += pointwise(k, elpd);
    pointwise(k, pareto_k) = 0;
    pointwise(k, ess) = NAN;
  }
  std::vector<std::string> warnings =
      score(*this, {fitted_of(posterior.model()), posterior.model().frame()}, folds,
            /*is_forward=*/false, pointwise);
  return totalled(std::move(pointwise), std::move(warnings));
}

}  // namespace detail

hosts::Folds::Kind hosts::folds_named(const std::string& name) {
  const std::vector<std::string> names{"random", "grouped", "stratified", "given", "forward"};
  const auto found = std::find(names.begin(), names.end(), name);
  if (found == names.end())
    throw Error(Error::Kind::model,
                "there are no folds " + text::quote(name) + text::suggestion_or_list(name, names));
  return static_cast<Folds::Kind>(found - names.begin());
}

}  // namespace fmala::formula
