#include "formula/degenerate.hpp"

#include <algorithm>
#include <cmath>
#include <fmala/latent/columns.hpp>
#include <map>

namespace fmala::formula::detail {
namespace {

/// Random walks sum to zero, and so does a season's pattern over its period. Alone they leave the
/// response's level to the residuals.
void require_a_level(const Design& d, const std::string& family, const Vector& values) {
  constexpr double plain_level =
      0.5;  // sds of the response: it would add a quarter to the variance
  if (std::any_of(d.terms.begin(), d.terms.end(),
                  [](const auto& term) { return term->carries_a_level(); }))
    return;
  const fmala::detail::RowList& rows = d.response.observed;
  const fmala::detail::Spread spread(values, rows);
  if (!(std::abs(spread.mean) > plain_level * spread.sd)) return;
  throw Error(Error::Kind::model,
              "nothing in the formula carries the level of " + d.response.name +
                  ": its components sum to zero, and under the family " + family +
                  " the response is far from what an eta of 0 gives; keep the intercept");
}

/// Each cell has an effect of its own. If the rows of every cell agree, sigma's density grows
/// without bound towards 0.
void require_variation(const Design& d, const Vector& values, const Term::Cells& cells) {
  constexpr Index fewest_repeats = 2;  // one tie is chance, and its spike at 0 is never found
  constexpr double rounding = 1e-14;   // of taking the offset away
  const fmala::detail::RowList& rows = d.response.observed;
  std::map<double, double> first;
  for (const std::ptrdiff_t row : rows) {
    const double seen = first.try_emplace(cells.of_row[row], values[row]).first->second;
    if (std::abs(values[row] - seen) > rounding * std::abs(d.response.values[row])) return;
  }
  if (rows.size() < std::ssize(first) + fewest_repeats) return;
  throw Error(Error::Kind::model,
              d.response.name + " is constant within each " + cells.name +
                  ", so nothing is left for sigma to measure; keep one row for each, and "
                  "remove that term");
}

/// The response less what the offset and an eta of 0 would give.
Vector residuals_at_zero(const Design& d, const fmala::detail::Likelihood& family) {
  Vector values(std::ssize(d.response.values));
  // The mean at eta = 0 hardly depends on the other parameters, so a half serves for each.
  const Vector theta = fmala::detail::filled(std::ssize(family.hyperparameters) + 1, 0.5);
  for (std::ptrdiff_t row = 0; row < values.size(); ++row) {
    const double offset = d.offset.empty() ? 0 : d.offset[row];
    values[row] =
        family.y[row] - family.mean(family.mu().to_natural(offset), family.extra[row], theta);
  }
  return values;
}

}  // namespace

void refuse_degenerate_model(const Design& d, const fmala::detail::Likelihood& family) {
  if (family.is_categorical() || family.of_hazards || family.mean_function) return;
  const Vector values = residuals_at_zero(d, family);
  if (family.through_link && !std::isfinite(values[d.response.observed[0]]))
    return;  // that link has no mean at 0

  if (fmala::detail::Spread(values, d.response.observed).sd == 0)
    return;  // the family speaks of it
  require_a_level(d, family.name, values);
  if (family.range != fmala::detail::Range::real || family.known_errors || family.censoring ||
      (family.through_link && !d.offset.empty()))
    return;
  for (const auto& term : d.terms) {
    if (const auto cells = term->cells()) require_variation(d, values, *cells);
  }
}

}  // namespace fmala::formula::detail
