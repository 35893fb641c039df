#pragma once

#include <algorithm>
#include <array>
#include <string>
#include <string_view>
#include <vector>

// Comparing names, and showing them in messages.
namespace fmala::text {

inline constexpr std::array<std::string_view, 2> no_break_spaces{"\xc2\xa0", "\xe2\x80\xaf"};

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// Removes from the front of `text` the characters that pass the test, and returns them.
template <class Test>
std::string_view take_while(std::string_view& text, Test test) {
  const std::string_view run =
      text.substr(0, std::find_if_not(text.begin(), text.end(), test) - text.begin());
  text.remove_prefix(run.size());
  return run;
}

/// Without surrounding spaces, tabs and no-break spaces.
std::string_view trim(std::string_view text);

std::string lower_case(std::string_view text);

/// In quotes, shortened, and on one line: for a message.
std::string quote(const std::string& cell);

/// What names are compared by: case, the way of typing, and spaces or line breaks against
/// underscores make no difference.
std::string name_key(std::string_view name);

/// The first few, in quotes, and how many more there are.
std::string some_of(const std::vector<std::string>& names);

/// No-break spaces as plain ones, since the two print alike.
std::string with_plain_spaces(std::string text);

/// The places of the names that are `wanted`; if none is, of those that have its `name_key`.
std::vector<std::size_t> find_name(const std::vector<std::string>& names,
                                   const std::string& wanted);

/// Levenshtein's, with a swap of neighbours as one change.
std::size_t edit_distance(const std::string& a, const std::string& b);

/// "; did you mean 'x'?" for the nearest of `names`, if that is a slip or a shortening away;
/// otherwise nothing.
std::string suggestion(const std::string& name, const std::vector<std::string>& names);

/// The same, or else "; there are a, b, c".
std::string suggestion_or_list(const std::string& name, const std::vector<std::string>& names);

}  // namespace fmala::text
