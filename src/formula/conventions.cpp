#include "formula/conventions.hpp"

#include <fmala/run/compat/origin.hpp>

#include "formula/levels.hpp"
#include "formula/steps.hpp"
#include "text/unicode.hpp"

namespace fmala::formula::detail {

std::string Conventions::label() const { return "formula rules 3; "; }

std::vector<Summand> Conventions::summands(const Node& sum, bool plus, bool /*top*/) const {
  return summands_of(sum, plus);
}

std::string Conventions::spelling(std::string level) const {
  return text::composed(text::with_plain_spaces(std::move(level)));
}

std::string Conventions::spelling_of_number(double level) const {
  return text::spell(text::without_rounding_error(level));
}

bool Conventions::first_is_success(const std::string& first, const std::string& second) const {
  return is_yes_and_no(first, second);
}

std::optional<Dates> Conventions::dates(const Variables& variables, const Node& node) const {
  return dates_of(variables, node);
}

fmala::detail::Defaults Conventions::default_priors() const { return {}; }

const Conventions& current_conventions() {
  static const Conventions current;
  return current;
}

}  // namespace fmala::formula::detail
