#include "formula/draws_shown.hpp"
#include "formula/fitted.hpp"
#include "formula/monitored.hpp"
#include "formula/prediction/intervals.hpp"

namespace fmala::formula {
namespace {

detail::Draws draws_for(const detail::Fitted& fitted, const detail::Fitted& sampled,
                        const Posterior& posterior) {
  if (&fitted != &sampled)
    throw Error(Error::Kind::model,
                "these rows were read for another model; give the Prediction posterior.model()");
  return {fitted.model, posterior.draws()};
}

/// Returns work(draws), with every other draw left out while summarising so many rows would be
/// slow.
template <class Work>
auto with_fewer(const detail::Draws& draws, Index rows, const Work& work) {
  constexpr Index quick = 50'000'000;  // draws times rows: a few seconds
  Index spacing = 1;
  while (draws.size() / spacing > std::max(detail::usual_snapshots, quick / rows)) spacing *= 2;
  if (spacing == 1) return work(draws);
  Matrix fewer(draws.size() / spacing, draws.values.cols());
  for (Index j = 0; j < fewer.cols(); ++j) {
    for (Index s = 0; s < fewer.rows(); ++s) fewer(s, j) = draws.values((s + 1) * spacing - 1, j);
  }
  return work(detail::Draws{draws.model, fewer});
}

}  // namespace

Posterior::Posterior(Model model) : model_(std::move(model)), names_(model_.names()) {
  names_.resize(model_.fitted_->model.parameter_count() + model_.fitted_->model.effect_count());
  names_.shrink_to_fit();
}

Posterior::Posterior(Model model, const Fit& fit) : Posterior(std::move(model)) {
  if (fit.value_names() != model_.names())
    throw Error(Error::Kind::model, "this fit is of another model");
  draws_ = fit.snapshots(0, std::ssize(names_));
  if (draws_.rows() == 0)
    throw Error(Error::Kind::model,
                "this fit has no whole draws to predict from; sample with the model's "
                "default_options, which set Options::snapshots");
}

Prediction::Prediction(Model model, const Frame& rows, Terms terms, const Monitor& monitor)
    : model_(std::move(model)), table_(detail::monitored(monitor, "checking the new rows", [&] {
        const detail::Fitted& fitted = *model_.fitted_;
        return std::make_shared<const detail::NewTable>(fitted.formula, fitted.design, rows, terms,
                                                        &rows == &fitted.frame);
      })) {}

const std::vector<std::string>& Prediction::notes() const { return table_->remarks().notes; }
const std::vector<Warning>& Prediction::warnings() const {
  return table_->remarks().warnings_in_parts;
}

Matrix Prediction::draws(const Posterior& posterior, Kind kind, Index threads,
                         const Monitor& monitor) const {
  const detail::Draws given = draws_for(*model_.fitted_, *posterior.model().fitted_, posterior);
  Matrix all(given.size(), table_->rows());
  std::fill_n(all.data(), all.size(), NAN);
  const auto keep = [&](Index place, detail::NewTable::Row& row) {
    std::copy(row[kind].begin(), row[kind].end(), &all(0, place));
  };
  detail::monitored(monitor, "predicting", [&] { table_->for_rows(given, kind, threads, keep); });
  return all;
}

Matrix Prediction::summarise(const Posterior& posterior, Kind kind,
                             const std::vector<double>& probabilities, Index threads,
                             const Monitor& monitor) const {
  const detail::Draws given = draws_for(*model_.fitted_, *posterior.model().fitted_, posterior);
  return with_fewer(given, table_->rows(), [&](const detail::Draws& some) {
    return detail::monitored(monitor, "predicting", [&] {
      return intervals_of(*table_, some, kind, probabilities, threads);
    });
  });
}

void Prediction::write_csv(const Posterior& posterior, const std::filesystem::path& path,
                           Index threads, const Monitor& monitor) const {
  const detail::Draws given = draws_for(*model_.fitted_, *posterior.model().fitted_, posterior);
  with_fewer(given, table_->rows(), [&](const detail::Draws& some) {
    detail::monitored(monitor, "predicting",
                      [&] { write_intervals(*table_, some, threads, path); });
  });
}

}  // namespace fmala::formula
