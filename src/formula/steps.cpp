#include "formula/steps.hpp"

#include "formula/grid.hpp"
#include "text/calendar.hpp"

namespace fmala::formula::detail {
namespace {

/// Sets the index and the positions. It warns if most of the grid is empty for one row's sake.
void lay_grid(const Variables& variables, const Node& node, const std::vector<double>& values,
              Steps& steps, Remarks& remarks) {
  const RegularGrid grid(values);
  const auto row_of = [&](double value) {
    return std::find(values.begin(), values.end(), value) - values.begin();
  };
  if (!grid.holds_all())
    variables.reject(node, row_of(grid.sorted[grid.counts.size()]),
                     "is not a whole number of steps of " + spell(grid.step) +
                         " from the value before it; round the column to a regular grid");
  const auto used = static_cast<double>(grid.sorted.size());
  const std::optional<double> stray = grid.stray();
  const std::string far =
      "is far from the others, so that the grid has " + spell(grid.points()) + " points";
  // So few points on so fine a grid are measurements, not steps.
  if (!(grid.counts.back() < std::min(most_steps, 20'000 + 100 * used))) {
    if (stray)
      variables.reject(node, row_of(*stray),
                       far + ", which is too many; correct it, or remove its row");
    variables.formula().fail(node, "the " + spell(used) + " values of " + variables.name(node) +
                                       " need a grid of " + spell(grid.points()) +
                                       " points, which is too many; round them to a coarser one");
  }
  if (stray && 2 * used < grid.points())
    remarks.warn({place_of(variables.frame(), variables.places()[row_of(*stray)]) + ": " +
                      steps.name + ' ' + far,
                  "if it is mistyped, correct it"});
  for (const double value : values) steps.index.push_back(grid.count_of(value));
  for (double k = 0; k < grid.points(); ++k)
    steps.positions.push_back(grid.sorted[0] + k * grid.step);
  steps.first = grid.sorted[0];
  steps.spacing = grid.step;
}

double counted(double days, Steps::Unit unit) {
  if (unit == Steps::Unit::second) return std::round(days * 86400);
  if (unit == Steps::Unit::fraction_of_second) return text::ticks_of(days) / text::ticks_in_second;
  const auto date = text::calendar(days);
  return 12.0 * static_cast<int>(date.year()) + static_cast<unsigned>(date.month()) - 1;
}

std::vector<double> counted(std::vector<double> days, Steps::Unit unit) {
  for (double& day : days) day = counted(day, unit);
  return days;
}

/// Fractions of a second count where they are steps of a grid. Otherwise they are a clock's jitter.
Steps::Unit unit_of(const Dates& dates, const std::string& name, Remarks& remarks) {
  constexpr double most_points_to_a_time = 10;
  if (counts_months(dates.days)) return Steps::Unit::month;
  if (!dates.exact) return Steps::Unit::second;
  const RegularGrid rounded(counted(dates.days, Steps::Unit::second)),
      exact(counted(dates.days, Steps::Unit::fraction_of_second));
  if (exact.holds_all() && exact.counts != rounded.counts &&
      exact.points() <= most_points_to_a_time * static_cast<double>(exact.sorted.size()))
    return Steps::Unit::fraction_of_second;
  if (rounded.sorted.size() < exact.sorted.size())
    remarks.warn({"the " + std::to_string(exact.sorted.size()) + " times of " + name +
                      " are on no regular grid, and are rounded to " +
                      std::to_string(rounded.sorted.size()) + " whole seconds",
                  "for finer steps, round them to those"});
  return Steps::Unit::second;
}

/// To three digits, or to a whole number.
double shortened(double value, double step) {
  const double unit = std::pow(10, std::max(0.0, 2 - std::floor(std::log10(step))));
  return value == std::floor(value) ? value : std::round(value * unit) / unit;
}

void lay_dates(const Variables& variables, const Node& node, const Dates& dates, Steps& steps,
               Remarks& remarks) {
  steps.dates = true;
  steps.dates_as_written = dates.as_written;
  if (variables.type(node) == Type::time) steps.clock = {variables.times(node), dates.days};
  steps.unit = unit_of(dates, steps.name, remarks);
  lay_grid(variables, node, counted(dates.days, steps.unit), steps, remarks);
  const double step = steps.spacing;
  const bool months = steps.unit == Steps::Unit::month, days = std::fmod(step, 86400) == 0;
  steps.step = months ? spell(step) + " month(s)"
               : days ? spell(step / 86400) + " day(s)"
                      : spell(shortened(step, step)) + " second(s)";
  for (double& time : steps.positions) {
    time =
        months
            ? text::days_since_1970(std::floor(time / 12), std::fmod(time, 12) + 1, 1).value_or(0)
            : time / 86400;
    const double local = dates.exact ? time + steps.clock.zone_at(time) : time;
    steps.labels.push_back(months || days ? text::iso(local, months ? 7 : 10)
                                          : text::iso_with_fraction(local));
  }
  if (!steps.clock.is_in_utc()) steps.labels = as_labels(std::move(steps.labels));
}

/// New times are taken as the fitted ones were. But on a grid of midnights in UTC, a time that is
/// not on it goes by its date.
std::vector<double> days_for(const Steps& grid, const Times& times, Remarks& remarks) {
  const bool midnights = grid.unit == Steps::Unit::second && std::fmod(grid.spacing, 86400) == 0 &&
                         std::fmod(grid.first, 86400) == 0;
  std::vector<double> days = times.utc;
  if (grid.dates_as_written || midnights) {
    for (std::size_t row = 0; row < days.size(); ++row) days[row] = grid.clock.date_of(times, row);
  } else if (times.have_zones ? !grid.clock.has_zones() && !Clock(times, days).is_in_utc()
                              : !grid.clock.is_in_utc()) {
    remarks.warn({grid.name + " has a time zone in " +
                      (times.have_zones ? "the new rows" : "the fitted rows") +
                      " alone, and the others are taken as UTC",
                  "give both their zone"});
  }
  return days;
}

Steps lay_steps(const Variables& variables, const Node& node, Remarks& remarks) {
  Steps steps;
  steps.name = variables.name(node);
  if (const std::optional<Dates> dates = variables.formula().conventions.dates(variables, node)) {
    lay_dates(variables, node, *dates, steps, remarks);
    return steps;
  }
  lay_grid(variables, node, variables.numbers(node), steps, remarks);
  steps.step = spell(shortened(steps.spacing, steps.spacing));
  for (const double position : steps.positions)
    steps.labels.push_back(spell(shortened(position, steps.spacing)));
  return steps;
}

}  // namespace

Steps read_steps(const Variables& variables, const Node& node, Remarks& remarks) {
  Steps steps = lay_steps(variables, node, remarks);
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

std::vector<double> place_on(const Steps& grid, const Variables& variables, const Node& node,
                             Remarks& remarks) {
  std::optional<std::vector<double>> days;
  if (variables.type(node) == Type::time) days = days_for(grid, variables.times(node), remarks);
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
