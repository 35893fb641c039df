#include "formula/hosts/effects.hpp"

#include "formula/layout.hpp"
#include "formula/monitored.hpp"
#include "formula/prediction/new_rows.hpp"

namespace fmala::formula::hosts {
namespace {

/// Each row's share in its group's result.
std::vector<double> shares_of(const Averaging& averaging, Index rows, Index groups) {
  std::vector<double> shares =
      averaging.weights.empty() ? std::vector(rows, 1.0) : averaging.weights;
  if (std::ssize(shares) != rows || std::ssize(averaging.groups) != rows)
    throw Error(Error::Kind::data,
                "give a weight, and a group, for each of the " + std::to_string(rows) + " rows");
  std::vector<double> totals(groups);
  for (Index row = 0; row < rows; ++row) {
    if (!(shares[row] >= 0 && std::isfinite(shares[row])) || averaging.groups[row] < 0)
      throw Error(
          Error::Kind::data,
          "row " + std::to_string(row + 1) + " has a negative or missing weight, or no group",
          row + 1);
    totals[averaging.groups[row]] += shares[row];
  }
  for (Index row = 0; row < rows; ++row)
    shares[row] /= averaging.per * (averaging.sums ? 1 : totals[averaging.groups[row]]);
  return shares;
}

}  // namespace

Answer average(const Posterior& posterior, const Rows& rows, const detail::Question& question,
               const Averaging& averaging, const Monitor& monitor) {
  return detail::monitored(monitor, "averaging", [&] {
    const auto table = read_rows(posterior.model(), rows, question);
    Averaging given = averaging;
    if (given.groups.empty()) given.groups.resize(table->rows());
    const Index groups = *std::max_element(given.groups.begin(), given.groups.end()) + 1;
    const std::vector<double> shares = shares_of(given, table->rows(), groups);
    Answer all{
        {}, table->remarks().notes, table->remarks().warnings_in_parts, table->labels(question)};
    const Index width = std::max<Index>(1, std::ssize(all.categories)),
                size = posterior.draws().rows();
    all.values.setZero(size, groups * width);
    const auto add = [&](const detail::NewRows& own, double sign) {
      std::vector<bool> answered(own.rows() * width);
      // One thread adds in one order, so the sums are repeatable.
      own.for_rows(posterior.draws(), question, 1,
                   [&](Index place, Index label, std::span<double> draws, auto /*mean*/) {
                     answered[label * own.rows() + place] = true;
                     detail::add_times(sign * shares[place], draws.data(), size,
                                       &all.values(0, label * groups + given.groups[place]));
                   });
      for (Index k = 0; k < std::ssize(answered); ++k) {
        if (!answered[k] && shares[k % own.rows()] != 0)
          std::fill_n(&all.values(0, k / own.rows() * groups + given.groups[k % own.rows()]), size,
                      NAN);
      }
    };
    add(*table, 1);
    Rows other = rows;
    if ((other.frame = given.baseline) != nullptr)
      add(*read_rows(posterior.model(), other, question), -1);
    return all;
  });
}

std::vector<double> survival_times(const Model& model, const std::string& response) {
  constexpr int steps = 50;
  const detail::Response& y = detail::fitted_of(model).response(response).design.response;
  double last = 0;
  for (const Index row : y.observed) last = std::max(last, y.values[row]);
  std::vector<double> times;
  for (int k = 0; k <= steps; ++k) times.push_back(std::lerp(0.0, last, k / double{steps}));
  return times;
}

HazardRatios hazard_ratios(const Model& model, const Matrix& parameters,
                           const std::string& response) {
  const detail::Submodel& own = detail::fitted_of(model).response(response);
  const fmala::detail::Likelihood& family = own.family();
  if (!family.of_hazards &&
      (family.name != "weibull" || family.predictors() > 1 || family.through_link))
    throw Error(
        Error::Kind::model,
        "hazard ratios are of the family cox, or of weibull with its log link and one shape");
  const std::vector<detail::Predictor>& slopes = own.design.coefficients->predictors;
  const std::vector<DesignColumn> columns = detail::design_columns(own.formula, false, slopes);
  HazardRatios found;
  std::vector<Index> places;
  for (std::size_t j = 0; j < slopes.size(); ++j) {
    if (slopes[j].parts.size() == 1 &&
        own.formula.variables[slopes[j].parts[0].variable].calls("strata"))
      continue;
    found.columns.push_back({own.design.prefix, columns[j]});
    places.push_back(slopes[j].place);
  }
  found.draws.resize(parameters.rows(), std::ssize(places));
  for (Index s = 0; s < parameters.rows(); ++s) {
    const double power =
        family.of_hazards ? 1 : -parameters(s, own.model.row_law().first_parameter());
    for (Index j = 0; j < found.draws.cols(); ++j)
      found.draws(s, j) = std::exp(power * parameters(s, places[j]));
  }
  return found;
}

Matrix explained_variance(const Posterior& posterior, const Rows& rows, const Monitor& monitor) {
  return detail::monitored(monitor, "predicting", [&] {
    const detail::Question question{Prediction::Kind::mean};
    const auto all =
        read_rows(posterior.model(), {nullptr, rows.terms, true, rows.response}, question);
    Matrix shares(posterior.draws().rows(), std::ssize(all->tables()));
    for (Index r = 0; r < shares.cols(); ++r) {
      const detail::NewTable& table = all->tables()[r];
      const fmala::detail::Likelihood& family = table.model().family();
      const std::vector<double>& codes = table.model().design.response.censoring;
      if (family.is_categorical() || family.of_hazards ||
          std::count(codes.begin(), codes.end(), 0) < std::ssize(codes))
        throw Error(Error::Kind::model,
                    "R2 needs residuals, which unordered categories, Cox models and censored "
                    "responses lack");
      std::vector<std::array<double, 4>> sums(
          shares.rows());  // the mean and the squares about it, of each
      double n = 0;
      table.for_rows(
          {table.model().model, posterior.draws()}, question, 1,
          [&](Index place, detail::RowDraws& row) {
            const double y =
                family.y[std::lower_bound(table.places().begin(), table.places().end(), place) -
                         table.places().begin()];
            if (std::isnan(y)) return;
            n += 1;
            for (std::size_t s = 0; s < sums.size(); ++s) {
              for (const int k : {0, 2}) {
                const double change = (k == 0 ? row.mean[s] : y - row.mean[s]) - sums[s].at(k);
                sums[s].at(k) += change / n;
                sums[s].at(k + 1) += change * change * (1 - 1 / n);
              }
            }
          });
      for (Index s = 0; s < shares.rows(); ++s)
        shares(s, r) = sums[s][1] / (sums[s][1] + sums[s][3]);
    }
    return shares;
  });
}

}  // namespace fmala::formula::hosts
