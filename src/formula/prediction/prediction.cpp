#include "formula/fitted.hpp"
#include "formula/monitored.hpp"
#include "formula/prediction/intervals.hpp"

namespace fmala::formula {
namespace {

const Matrix& draws_for(const Model& model, const Posterior& posterior) {
  const detail::Fitted& fitted = detail::fitted_of(model);
  if (&fitted != &detail::fitted_of(posterior.model()))
    throw Error(Error::Kind::model,
                "these rows were read for another model; give the Prediction posterior.model()");
  return posterior.draws();
}

}  // namespace

Posterior::Posterior(Model model) : model_(std::move(model)), names_(model_.names()) {
  const latent::Model& latent = detail::fitted_of(model_).model;
  names_.resize(latent.parameter_count() + latent.effect_count());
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
        return std::make_shared<const detail::NewRows>(
            detail::fitted_of(model_), rows, detail::NewTable::Reading{{terms == Terms::all}});
      })) {}

const std::vector<std::string>& Prediction::notes() const { return table_->remarks().notes; }
const std::vector<Warning>& Prediction::warnings() const {
  return table_->remarks().warnings_in_parts;
}

Prediction Prediction::seeded(std::uint64_t seed) const {
  Prediction same = *this;
  same.seed_ = seed;
  return same;
}

std::vector<std::string> Prediction::categories(Kind kind) const { return table_->labels({kind}); }

Matrix Prediction::draws(const Posterior& posterior, Kind kind, Index threads,
                         const Monitor& monitor) const {
  const Matrix& given = draws_for(model_, posterior);
  return detail::monitored(monitor, "predicting", [&] {
    return draws_of(*table_, given, {kind, seed_}, threads);
  });
}

Matrix Prediction::summarise(const Posterior& posterior, Kind kind,
                             const std::vector<double>& probabilities, Index threads,
                             const Monitor& monitor) const {
  const Matrix& given = draws_for(model_, posterior);
  return detail::monitored(monitor, "predicting", [&] {
    return intervals_of(*table_, given, {kind, seed_}, probabilities, threads);
  });
}

void Prediction::write_csv(const Posterior& posterior, const std::filesystem::path& path,
                           Index threads, const Monitor& monitor) const {
  const Matrix& given = draws_for(model_, posterior);
  detail::monitored(monitor, "predicting",
                    [&] { write_intervals(*table_, given, seed_, threads, path); });
}

}  // namespace fmala::formula
