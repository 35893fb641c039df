#include "formula/steps.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "text/calendar.hpp"

namespace fmala::formula::detail {
namespace {

using text::calendar;
using text::iso;

constexpr double most_rounding = 0.2;  // of a step, as when twelfths of a year have two decimals

/// Sets the index and the positions, and returns the step. Whole numbers have an exact one; others
/// may have been rounded, as twelfths of a year are.
double lay_grid(const Variables& variables, const Node& node, const std::vector<double>& values,
                Steps& steps) {
  const std::vector<double> sorted = distinct(values);
  const bool whole = std::all_of(sorted.begin(), sorted.end(),
                                 [](double v) { return v == std::floor(v) && std::abs(v) < 1e18; });
  std::int64_t divisor = 0;
  for (std::size_t k = 1; k < sorted.size() && whole; ++k)
    divisor = std::gcd(divisor, std::llround(sorted[k] - sorted[k - 1]));
  double step = sorted.size() < 2 ? 1 : whole ? static_cast<double>(divisor) : least_gap(sorted);
  std::vector<double> counts{0};
  for (std::size_t k = 1; k < sorted.size(); ++k) {
    const double gap = (sorted[k] - sorted[k - 1]) / step;
    if (!(std::abs(gap - std::round(gap)) < most_rounding)) {
      variables.reject(node, std::find(values.begin(), values.end(), sorted[k]) - values.begin(),
                       "is not a whole number of steps of " + spell(step) +
                           " from the value before it; round the column to a regular grid");
    }
    counts.push_back(counts.back() + std::round(gap));
    if (!whole) step = (sorted[k] - sorted[0]) / counts.back();
  }
  // So few points on so fine a grid are measurements, not steps.
  if (!(counts.back() < std::min(most_steps, 20'000 + 100 * static_cast<double>(sorted.size())))) {
    variables.formula().fail(node, "the " + std::to_string(sorted.size()) + " values of " +
                                       variables.name(node) + " need a grid of " +
                                       spell(counts.back() + 1) +
                                       " points, which is too many; round them to a coarser one");
  }
  for (const double value : values)
    steps.index.push_back(
        counts[std::lower_bound(sorted.begin(), sorted.end(), value) - sorted.begin()]);
  for (double k = 0; k <= counts.back(); ++k) steps.positions.push_back(sorted[0] + k * step);
  steps.first = sorted[0];
  return steps.spacing = step;
}

double counted(double days, Steps::Unit unit) {
  if (unit == Steps::Unit::second) return std::round(days * 86400);
  const auto date = calendar(days);
  return 12.0 * static_cast<int>(date.year()) + static_cast<unsigned>(date.month()) - 1;
}

void lay_dates(const Variables& variables, const Node& node, std::vector<double> times,
               Steps& steps) {
  steps.dates = true;
  const bool months = counts_months(times);
  steps.unit = months ? Steps::Unit::month : Steps::Unit::second;
  for (double& time : times) time = counted(time, steps.unit);
  const double step = lay_grid(variables, node, times, steps);
  const bool days = std::fmod(step, 86400) == 0;
  steps.step = months ? spell(step) + " month(s)"
               : days ? spell(step / 86400) + " day(s)"
                      : spell(step) + " second(s)";
  for (double& time : steps.positions) {
    time =
        months
            ? text::days_since_1970(std::floor(time / 12), std::fmod(time, 12) + 1, 1).value_or(0)
            : time / 86400;
    steps.labels.push_back(iso(time, months ? 7 : days ? 10 : 19));
  }
}

/// New times are taken as the fitted ones were. But on a grid of midnights in UTC, times that are
/// not all on it go by their dates.
std::vector<double> days_for(const Steps& grid, const Times& times) {
  const bool midnights = grid.unit == Steps::Unit::second && std::fmod(grid.spacing, 86400) == 0 &&
                         std::fmod(grid.first, 86400) == 0;
  const bool by_dates =
      grid.dates_as_written || (midnights && written_dates(times.utc) != times.utc);
  return by_dates ? written_dates(times.local) : times.utc;
}

Steps lay_steps(const Variables& variables, const Node& node) {
  Steps steps;
  steps.name = variables.name(node);
  if (std::optional<Dates> dates = variables.formula().conventions.dates(variables, node)) {
    steps.dates_as_written = dates->as_written;
    lay_dates(variables, node, std::move(dates->days), steps);
    return steps;
  }
  const double step = lay_grid(variables, node, variables.numbers(node), steps);
  const double unit = std::pow(10, std::max(0.0, 2 - std::floor(std::log10(step))));
  steps.step = spell(std::round(step * unit) / unit);
  for (const double position : steps.positions)
    steps.labels.push_back(
        spell(position == std::floor(position) ? position : std::round(position * unit) / unit));
  return steps;
}

}  // namespace

Steps read_steps(const Variables& variables, const Node& node, Remarks& remarks) {
  Steps steps = lay_steps(variables, node);
  const std::string points = std::to_string(steps.labels.size()) + " points";
  remarks.note(steps.name + " goes from " + steps.labels.front() + " to " + steps.labels.back() +
               " in steps of " + steps.step + ": " + points);
  const std::size_t used = distinct(steps.index).size();
  if (2 * used < steps.labels.size())
    remarks.warn({"only " + std::to_string(used) + " of the " + points + " of " + steps.name +
                      " have a row, and a period or a lag counts them all",
                  "if steps of " + steps.step +
                      " are not what you meant, round the column or number its times 1, 2, ..."});
  return steps;
}

void require_filled(double points, const Variables& variables, const Node& call,
                    const std::string& remedy) {
  constexpr double free_points = 50'000, points_per_row = 100;
  if (points >
      std::min(most_steps, free_points + points_per_row * static_cast<double>(variables.rows())))
    variables.formula().fail(
        call, "this term needs " + spell(points) + " effects, which is too many; " + remedy);
}

std::vector<double> place_on(const Steps& grid, const Variables& variables, const Node& node) {
  std::optional<std::vector<double>> days;
  if (variables.type(node) == Type::time) days = days_for(grid, variables.times(node));
  std::vector<double> values = days ? std::move(*days) : variables.numbers(node);
  // Months or days that were fitted within one year or month were plain numbers, and go on as
  // dates.
  const bool of_month = grid.first < least_numbered_day;
  const std::optional<double> origin = numbered_date(grid.first, of_month);
  const bool continues = !grid.dates && origin && node.kind == Node::Kind::name &&
                         std::floor(grid.first / 100) == std::floor(grid.positions.back() / 100);
  const auto as_date = [&](double number) {
    return numbered_date(number, number < least_numbered_day);
  };
  const bool all_dates = std::all_of(values.begin(), values.end(), as_date);
  for (std::size_t row = 0; row < values.size(); ++row) {
    double distance = values[row] - grid.first;
    if (grid.dates) {
      const std::optional<double> day = days ? values[row] : as_date(values[row]);
      if (!day) variables.reject(node, row, "is not a date like those that were fitted");
      distance = counted(*day, grid.unit) - grid.first;
    } else if (continues && all_dates) {
      const double day = *as_date(values[row]);
      distance = of_month ? counted(day, Steps::Unit::month) - counted(*origin, Steps::Unit::month)
                          : day - *origin;
    }
    const double place = distance / grid.spacing;
    if (!(std::abs(place - std::round(place)) < most_rounding))
      variables.reject(
          node, row, "is not a whole number of steps of " + grid.step + " from " + grid.labels[0]);
    values[row] = std::round(place);
  }
  return values;
}

}  // namespace fmala::formula::detail
