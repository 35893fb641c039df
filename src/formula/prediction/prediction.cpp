#include "formula/fitted.hpp"
#include "formula/monitored.hpp"
#include "formula/prediction/new_table.hpp"

namespace fmala::formula {
namespace {

detail::Draws draws_for(const detail::Fitted& fitted, const detail::Fitted& sampled,
                        const Posterior& posterior) {
  if (&fitted != &sampled)
    throw Error(Error::Kind::model,
                "these rows were read for another model; give the Prediction posterior.model()");
  return {fitted.model, posterior.names(), posterior.draws()};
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

Prediction::Prediction(Model model, const Frame& rows, const Monitor& monitor)
    : model_(std::move(model)), table_(detail::monitored(monitor, "checking the new rows", [&] {
        return std::make_shared<const detail::NewTable>(model_.fitted_->formula,
                                                        model_.fitted_->design, rows);
      })) {}

const std::vector<std::string>& Prediction::notes() const { return table_->notes(); }

Matrix Prediction::draws(const Posterior& posterior, Kind kind, Index threads,
                         const Monitor& monitor) const {
  const detail::Draws given = draws_for(*model_.fitted_, *posterior.model().fitted_, posterior);
  Matrix all(given.size(), table_->rows());
  std::fill_n(all.data(), all.size(), NAN);
  const auto keep = [&](Index place, const detail::NewTable::Row& row) {
    const std::vector<double>& own = kind == Kind::linear ? row.eta
                                     : kind == Kind::mean ? row.mean
                                                          : row.response;
    std::copy(own.begin(), own.end(), &all(0, place));
  };
  detail::monitored(monitor, "predicting", [&] {
    table_->for_rows(given, threads, keep, [](Index /*first*/, Index /*end*/) {});
  });
  return all;
}

void Prediction::write_csv(const Posterior& posterior, const std::filesystem::path& path,
                           Index threads, const Monitor& monitor) const {
  const detail::Draws given = draws_for(*model_.fitted_, *posterior.model().fitted_, posterior);
  detail::monitored(monitor, "predicting", [&] { table_->write(given, threads, path); });
}

}  // namespace fmala::formula
