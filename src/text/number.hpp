#pragma once

#include <optional>

#include "text/words.hpp"

// The number that a text spells.
namespace fmala::text {

/// The shortest text that reads back as the number.
std::string spell(double number);

/// A fraction to the 15 digits that a double is sure of, so that 0.1 + 0.2 is 0.3.
double without_rounding_error(double number);

/// With either decimal mark.
bool is_number(std::string_view cell);

/// Takes a number such as 12, .5 or 1.25e-3 from the front of `text`. Nothing if there is none, or
/// if it is beyond the range of a double.
std::optional<double> take_decimal(std::string_view& text);

/// A finite number with '.' or ',' as its decimal mark. The other may group thousands, but only
/// beside a decimal mark or another group: a lone "1,234" is never taken for a thousand.
std::optional<double> parse_number(std::string_view cell, char decimal_mark);

/// The currency sign before or after a number, as in -$1.50, R$ 3 or 12,5 €; or nothing.
/// `parse_number` passes over it.
std::string_view currency_sign(std::string_view cell);

/// Whether the cell has one mark followed by three digits, and so could be either.
bool could_be_thousands(std::string_view cell);

}  // namespace fmala::text
