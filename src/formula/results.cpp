// What is shown of a fit: its summary, its figures, and the predictions for its own rows.
#include "formula/draws_shown.hpp"
#include "formula/fitted.hpp"
#include "formula/monitored.hpp"
#include "formula/prediction/fitted_rows.hpp"

namespace fmala::formula {

Summary full_summary(const Fit& fit, const Summary& kept) {
  constexpr Index block = 128;  // values whose snapshots are copied at once, and stay in the cache
  const Moments moments = fit.moments();
  std::map<std::string, const Statistics*> known;
  for (const Statistics& row : kept.rows) known[row.name] = &row;
  Summary all;
  all.rows.reserve(moments.mean.size());
  std::vector<double> work;
  for (Index first = 0; first < moments.mean.size(); first += block) {
    if (first > 0) fmala::detail::poll();
    const Matrix snapshots =
        detail::draws_shown(fit, first, std::min(block, moments.mean.size() - first));
    for (Index i = first; i < first + snapshots.cols(); ++i) {
      const std::string& name = fit.value_names()[i];
      if (const auto found = known.find(name); found != known.end()) {
        all.rows.push_back(*found->second);
        continue;
      }
      const auto [low, median, high] =
          fmala::detail::central_quantiles(fmala::detail::column(snapshots, i - first), work);
      all.rows.push_back(
          {name, moments.mean[i], moments.sd[i], moments.mcse[i], low, median, high});
    }
  }
  return all;
}

std::vector<std::string> Model::result_files() {
  std::vector<std::string> files{
      "coefficients.svg", "time.svg",    "map.svg",  "predictive_check.svg",
      "predictions.csv",  "smooths.svg", "areas.svg"};
  for (const std::string parameter : {"sigma", "overdispersion", "shape", "phi", "zi", "hu"})
    files.insert(files.end(), {parameter + "_map.svg", parameter + "_areas.svg"});
  return files;
}

void Model::write_results(const Fit& fit, const Summary& all, const std::filesystem::path& folder,
                          const Monitor& monitor) const {
  if (fit.value_names() != names() || all.rows.size() != fit.value_names().size())
    throw Error(Error::Kind::model,
                "write_results needs a fit of this model, and its full_summary");
  detail::monitored(monitor, "writing the results", [&] {
    const detail::Predictions predictions(fitted_->design, fitted_->model, fit, all);
    if (predictions.empty()) return;
    detail::Figures figures{fitted_->model, fit, all, folder};
    for (const detail::Terms* predictor : fitted_->design.predictors()) {
      figures.prefix = predictor->prefix;
      for (const auto& term : predictor->terms) term->draw(figures);
    }
    figures.write();
    write_svg(predictions.check(), folder / "predictive_check.svg");
    predictions.write_table(folder / "predictions.csv");
  });
}

}  // namespace fmala::formula
