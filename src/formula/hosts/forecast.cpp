#include "formula/hosts/forecast.hpp"

#include "formula/dates.hpp"
#include "formula/hosts/effects.hpp"
#include "formula/monitored.hpp"
#include "formula/prediction/intervals.hpp"

namespace fmala::formula::hosts {
namespace {

/// Null if there is none.
const detail::Node* time_of(const detail::Formula& formula) {
  for (const detail::RightSide* side : formula.sides()) {
    for (const detail::Node& call : side->components) {
      const detail::TermKind& kind = *detail::find_term(call);
      if (kind.domain == detail::TermKind::Domain::time) return call.children.data();
      if (kind.signature.names.back() == "along" && !detail::is_omitted(call.children.back()))
        return &call.children.back();
    }
  }
  return nullptr;
}

/// Of the rows of a table that are not left out.
std::vector<double> times_in(const detail::NewTable& table, const Frame& frame,
                             const detail::Node& time) {
  detail::Variables variables(table.model().formula, frame, table.model().design.learned);
  std::vector<bool> unwanted(frame.rows(), true);
  for (const Index place : table.places()) unwanted[place] = false;
  variables.leave_out(unwanted);
  return variables.type(time) == detail::Type::time ? variables.times(time).utc
                                                    : variables.numbers(time);
}

void add_observed(const detail::Submodel& fitted, const detail::Node& time, Forecast& found) {
  const std::vector<double> times = times_in({fitted, fitted.frame, {}}, fitted.frame, time);
  std::map<double, std::pair<double, double>> sums;
  for (const Index row : fitted.design.response.observed) {
    sums[times[row]].first += fitted.design.response.values[row];
    sums[times[row]].second += 1;
  }
  for (const auto& [own, sum] : sums) {
    found.fitted_times.push_back(own);
    found.observed.push_back(sum.first / sum.second);
  }
}

}  // namespace

bool can_forecast(const Model& model) {
  const std::vector<detail::Submodel>& all = detail::fitted_of(model).responses;
  return all.size() == 1 && time_of(all[0].formula) != nullptr && !all[0].family().is_categorical();
}

Forecast forecast(const Posterior& posterior, const Rows& rows, const Monitor& monitor) {
  const detail::Submodel& fitted = detail::fitted_of(posterior.model()).response(rows.response);
  const detail::Node* const time = time_of(fitted.formula);
  if (time == nullptr || fitted.family().is_categorical())
    throw Error(Error::Kind::model,
                "a forecast is of a number, from a model with a series such as rw1(t)");
  const detail::Variables variables(fitted.formula, fitted.frame);
  Forecast found{
      {.label = variables.name(*time), .dates = variables.type(*time) == detail::Type::time},
      fitted.design.response.name};
  add_observed(fitted, *time, found);
  const detail::Question question{Prediction::Kind::response, 1};
  const auto all = read_rows(posterior.model(), rows, question);
  const detail::NewTable& table = all->tables()[0];
  const std::vector<double> times =
      times_in(table, rows.frame != nullptr ? *rows.frame : fitted.frame, *time);
  found.times = detail::distinct(times);
  Matrix fewer;
  const Matrix& draws = detail::thinned_for(4 * table.rows(), posterior.draws(), fewer);
  std::map<double, std::vector<double>>
      sums;  // the number of rows, the draws of their means, and of their responses
  detail::monitored(monitor, "drawing the forecast", [&] {
    all->for_rows(
        draws, question, 1,
        [&](Index place, Index /*label*/, std::span<double> own, std::span<double> mean) {
          const Index row = std::lower_bound(table.places().begin(), table.places().end(), place) -
                            table.places().begin();
          std::vector<double>& sum = sums.try_emplace(times[row], 1 + 2 * own.size()).first->second;
          sum[0] += 1;
          detail::add_times(1, mean.data(), draws.rows(), &sum[1]);
          detail::add_times(1, own.data(), draws.rows(), &sum[1 + own.size()]);
        });
  });
  for (const double own : found.times) {
    std::vector<double>& sum = sums.try_emplace(own, 1 + 2 * draws.rows()).first->second;
    const std::vector<double> mean = detail::summary_of(std::span(sum).subspan(1, draws.rows()),
                                                        {0.05, 0.95}),
                              response = detail::summary_of(std::span(sum).last(draws.rows()),
                                                            {0.05, 0.95});
    for (const auto& [column, value] : {std::pair{&found.mean, mean[0]},
                                        {&found.mean_q05, mean[2]},
                                        {&found.mean_q95, mean[3]},
                                        {&found.q05, response[2]},
                                        {&found.q95, response[3]}})
      column->push_back(value / sum[0]);
  }
  return found;
}

std::string Forecast::svg() const {
  const Panel panel{
      "Forecast",
      time,
      {response},
      {{"90% of new responses", times, q05, Mark::band, 0, q95},
       {"90% band of their mean", times, mean_q05, Mark::band, 1, mean_q95},
       {"observed", fitted_times, observed, Mark::points, 6},
       {"posterior mean", times, mean, times.size() > 1 ? Mark::line : Mark::points, 1}}};
  return fmala::detail::SvgWriter({.panels = {panel}, .panel_width = 900}).svg();
}

std::string curves_svg(const std::vector<Curve>& curves, const Axis& x, const std::string& y,
                       const std::vector<std::string>& levels) {
  Panel panel{"Posterior median, with 90% intervals", x, {y}};
  std::deque<Statistics> rows;
  std::vector<detail::Interval> intervals;
  for (const Curve& own : curves) {
    const auto colour = static_cast<int>(&own - curves.data());
    panel.series.push_back({"", own.x, own.lower, Mark::band, colour, own.upper});
    panel.series.push_back({own.label, own.x, own.estimate, Mark::line, colour});
    for (std::size_t k = 0; k < own.x.size() && !levels.empty(); ++k) {
      rows.push_back({x.label + ' ' + levels.at(static_cast<std::size_t>(own.x[k])) +
                          (own.label.empty() ? "" : ", " + own.label),
                      NAN, NAN, NAN, own.lower[k], own.estimate[k], own.upper[k]});
      intervals.push_back({&rows.back(), 1});
    }
  }
  return levels.empty() ? fmala::detail::SvgWriter(
                              {.panels = {panel}, .panel_width = 600, .panel_height = 380})
                              .svg()
                        : detail::draw_intervals(intervals, y, /*of_coefficients=*/false).svg();
}

}  // namespace fmala::formula::hosts
