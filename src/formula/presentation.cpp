// What is shown of a fit: its summary, its figures, and the predictions for its own rows.
#include "formula/checks/predictive_check.hpp"
#include "formula/draws_shown.hpp"
#include "formula/fitted.hpp"
#include "formula/hosts/messages.hpp"
#include "formula/monitored.hpp"
#include "formula/prediction/fitted_rows.hpp"
#include "formula/statements.hpp"

namespace fmala::formula {
namespace {

std::map<std::string, std::string> figures_of(const detail::Fitted& fitted, const Fit& fit,
                                              const Summary& all) {
  if (fit.value_names() != fitted.model.names() || all.rows.size() != fit.value_names().size())
    throw Error(Error::Kind::model,
                "a model's results need a fit of that model, and its full_summary");
  if (detail::draws_shown(fit, 0, 0).rows() == 0) return {};
  detail::Figures figures{fitted.model, fit, all};
  Figure checks;
  for (const detail::Submodel& response : fitted.responses) {
    detail::OneDraw draw = detail::last_draw(response.model, fit);
    figures.responses = draw.completed();
    for (const detail::Terms* predictor : response.design.predictors()) {
      figures.prefix = predictor->prefix;
      for (const auto& term : predictor->terms) term->draw(figures);
    }
    const Figure own = detail::predictive_check(response.design.response, draw);
    checks.panels.insert(checks.panels.end(), own.panels.begin(), own.panels.end());
    checks.columns = std::max(checks.columns, own.columns);
  }
  figures.finish();
  // A map of one category's predictor would be named by that category, which may be no name for a
  // file.
  std::erase_if(figures.drawn, [files = Model::result_files()](const auto& own) {
    return std::count(files.begin(), files.end(), own.first + ".svg") == 0;
  });
  figures.add("predictive_check", checks);
  return std::move(figures.drawn);
}

}  // namespace

Summary full_summary(const Fit& fit, const Summary& kept) {
  constexpr Index block = 128;  // values whose snapshots are copied at once, and stay in the cache
  const Moments moments = fit.moments();
  std::map<std::string, const Statistics*> known;
  for (const Statistics& row : kept.rows) known[row.name] = &row;
  Summary all{{}, hosts::plain_warnings(kept), kept.warnings_in_parts};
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
      "coefficients.svg", "time.svg",    "map.svg",   "predictive_check.svg",
      "predictions.csv",  "smooths.svg", "areas.svg", "surface.svg"};
  for (const std::string& parameter : detail::parameter_names())
    files.insert(files.end(), {parameter + "_map.svg", parameter + "_areas.svg"});
  return files;
}

std::map<std::string, std::string> Model::figures(const Fit& fit, const Summary& all,
                                                  const Monitor& monitor) const {
  return detail::monitored(monitor, "drawing the figures",
                           [&] { return figures_of(*fitted_, fit, all); });
}

std::map<std::string, std::string> Model::write_results(const Fit& fit, const Summary& all,
                                                        const std::filesystem::path& folder,
                                                        const Monitor& monitor) const {
  return detail::monitored(monitor, "writing the results", [&] {
    std::map<std::string, std::string> drawn = figures_of(*fitted_, fit, all);
    for (const auto& [name, svg] : drawn)
      fmala::detail::replace_file(folder / (name + ".svg"), svg);
    if (!drawn.empty() && fitted_->model.lists_rows())
      detail::write_fitted_rows(*fitted_, fit, folder / "predictions.csv");
    return drawn;
  });
}

}  // namespace fmala::formula
