#include "formula/additions.hpp"

#include <fmala/latent/families/censored.hpp>
#include <map>

#include "formula/uses.hpp"

namespace fmala::formula::detail {
namespace {

using Code = fmala::detail::CensoredRows;

std::vector<double> read_checked(const Variables& variables, const Node& node, const Response& y,
                                 bool (*valid)(double), const char* complaint) {
  std::vector<double> values = variables.numbers(node, Missing::allow);
  for (const Index row : y.observed) {
    if (!valid(values[row]))
      variables.reject(
          node, row,
          std::isnan(values[row]) ? "is missing in a row that has a response" : complaint);
  }
  return values;
}

std::vector<double> read_codes(const Variables& variables, const Node& node, const Response& y) {
  constexpr const char* unknown =
      "is no censoring code; write 0 or none, 1 or right, -1 or left, or 2 or interval";
  const bool for_all = node.kind == Node::Kind::text;
  if (!for_all && !variables.is_factor(node))
    return read_checked(
        variables, node, y,
        [](double code) {
          return code >= Code::left && code <= Code::interval && code == std::floor(code);
        },
        unknown);
  static const std::map<std::string, double> known{
      {"0", Code::none},           {"false", Code::none}, {"none", Code::none},
      {"1", Code::right},          {"true", Code::right}, {"right", Code::right},
      {"-1", Code::left},          {"left", Code::left},  {"2", Code::interval},
      {"interval", Code::interval}};
  if (for_all) {
    const auto found = known.find(text::lower_case(node.text));
    if (found == known.end()) variables.formula().fail(node, quote(node.text) + ' ' + unknown);
    return std::vector<double>(variables.rows(), found->second);
  }
  const Factor words =
      node.kind == Node::Kind::name ? variables.own_levels(node) : variables.value(node).factor;
  std::vector<double> codes(variables.rows());
  for (const Index row : y.observed) {
    const auto found =
        known.find(words.index[row] < 0 ? "" : text::lower_case(words.levels[words.index[row]]));
    if (found == known.end()) variables.reject(node, row, unknown);
    codes[row] = found->second;
  }
  return codes;
}

/// As in R, an event is 1 beside 0, or TRUE; but 2, if the fitted rows have no value other than 1
/// and 2.
std::vector<double> codes_of_events(const Variables& variables, const Node& node,
                                    const Response& y) {
  std::vector<double> codes = variables.numbers(node, Missing::allow);
  const double event = variables.learn("the event of Surv", [&] {
    const auto has = [&](double code) { return std::count(codes.begin(), codes.end(), code) > 0; };
    return std::vector{has(2) && !has(0) ? 2.0 : 1.0};
  })[0];
  for (const Index row : y.observed) {
    if (codes[row] != event && codes[row] != event - 1)
      variables.reject(node, row,
                       "is neither an event, " + spell(event) + ", nor censored, " +
                           spell(event - 1) +
                           "; say which is the event, as in Surv(time, status == 1)");
    codes[row] = event - codes[row];
  }
  return codes;
}

void read_censoring(const Variables& variables, const Node& node, const FamilyKind& family,
                    Response& y, Remarks& remarks) {
  const Formula& f = variables.formula();
  const bool positive = family.support == FamilyKind::Support::positive || family.is_of_hazards();
  if (!positive && family.support != FamilyKind::Support::real &&
      family.support != FamilyKind::Support::proportion)
    f.fail(node,
           "only a continuous family such as gaussian, lognormal or weibull can be censored, and "
           "this is " +
               family.name);
  y.censoring = (f.marks_events ? codes_of_events : read_codes)(variables, node, y);
  if (f.upper) y.upper = variables.numbers(*f.upper, Missing::allow);
  std::map<double, int> rows;
  for (const Index row : y.observed) {
    rows[y.censoring[row]] += 1;
    if (family.is_of_hazards() && y.censoring[row] != Code::none && y.censoring[row] != Code::right)
      variables.reject(
          node, row,
          "is not censored on the right, as the family cox needs; use weibull or lognormal");
    if (y.censoring[row] != Code::interval) continue;
    if (!f.upper)
      variables.reject(node, row,
                       "marks an interval, whose upper end is not given; write cens(" +
                           variables.name(node) +
                           ", upper). For an event that was seen, the code is 0");
    if (!(y.upper[row] >= y.values[row]))
      variables.reject(*f.upper, row,
                       std::isnan(y.upper[row])
                           ? "is missing in a row that is an interval"
                           : "is below the interval's lower end, " + spell(y.values[row]));
    if (family.support != FamilyKind::Support::real && y.values[row] == 0)
      std::tie(y.values[row], y.censoring[row]) = std::pair(y.upper[row], Code::left);
  }
  std::string text = "responses: " + std::to_string(rows[Code::none]) + " exact";
  for (const auto& [code, name] : {std::pair{Code::right, " right-censored"},
                                   {Code::left, " left-censored"},
                                   {Code::interval, " intervals"}}) {
    if (rows[code] > 0) text += ", " + std::to_string(rows[code]) + name;
  }
  remarks.note(text);
}

/// `side` is -1 for the lower bound, and 1 for the upper.
std::vector<double> read_checked_bound(const Variables& variables, const Node& node,
                                       const Response& y, double side) {
  std::vector<double> ends = read_bound(variables, node);
  for (const Index row : y.observed) {
    if (std::isnan(ends[row]))
      variables.reject(node, row, "is missing in a row that has a response");
    if (side * y.values[row] > side * ends[row])
      variables.reject(variables.formula().response, row,
                       (side < 0 ? "is below its lower bound, " : "is above its upper bound, ") +
                           spell(ends[row]));
  }
  return ends;
}

}  // namespace

std::vector<double> read_bound(const Variables& variables, const Node& node) {
  if (is_infinity(node, variables.frame().names()))
    return std::vector<double>(variables.rows(), node.is("-") ? -INFINITY : INFINITY);
  return variables.numbers(node, Missing::allow);
}

std::optional<Factor> read_strata(const Variables& variables, const FamilyKind& family) {
  const Formula& f = variables.formula();
  std::optional<Factor> found;
  for (std::size_t k = 0; k < f.variables.size(); ++k) {
    const Node& own = f.variables[k];
    if (!own.calls("strata")) continue;
    if (!family.is_of_hazards())
      f.fail(own, "only the family cox has strata; for a shape in each, add the formula shape ~ f");
    if (found || std::count(f.fixed.list.begin(), f.fixed.list.end(), Product{k}) == 0)
      f.fail(own, "the strata are one term of their own, as in x + strata(a, b)");
    found = variables.factor(own);
    const auto fitted = std::ssize(variables.learned().levels.at(own.spelling(true)));
    for (std::size_t row = 0; row < variables.rows(); ++row) {
      if (found->index[row] >= fitted)
        variables.reject(own, row, "is a stratum that was not fitted");
    }
  }
  return found;
}

void read_additions(const Variables& variables, const FamilyKind& family, Response& y,
                    Remarks& remarks) {
  const Formula& f = variables.formula();
  const auto not_negative = [](double value) { return value >= 0; };
  if (f.censoring) read_censoring(variables, *f.censoring, family, y, remarks);
  if (f.most && family.is_of_hazards())
    f.fail(*f.most, "the family cox has delayed entry, and no upper bound");
  if (const std::optional<Factor> strata = read_strata(variables, family)) {
    y.strata = strata->index;
    y.strata_names = as_labels(strata->levels);
  }
  if (f.least) y.least = read_checked_bound(variables, *f.least, y, -1);
  if (f.most) y.most = read_checked_bound(variables, *f.most, y, 1);
  if (f.weights)
    y.weights =
        read_checked(variables, *f.weights, y, not_negative, "is negative, and a weight cannot be");
  if (!f.errors) return;
  if (family.support != FamilyKind::Support::real)
    f.fail(*f.errors,
           "only the families gaussian and student have se(), and this is " + family.name);
  y.errors = read_checked(variables, *f.errors, y, not_negative,
                          "is negative, and a standard error cannot be");
  y.errors_add_to_sigma = f.errors_add_to_sigma;
  if (!y.errors_add_to_sigma)
    read_checked(
        variables, *f.errors, y, [](double se) { return se > 0; },
        "is 0, which needs se(..., sigma = TRUE)");
}

}  // namespace fmala::formula::detail
