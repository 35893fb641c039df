#pragma once

#include <algorithm>

#include "fmala/core/text.hpp"

namespace fmala::detail {

inline bool is_control(char c) { return static_cast<unsigned char>(c) < 0x20 || c == 0x7f; }

/// Refuses a name that no output could keep as plain text.
inline void require_plain_name(const std::string& name) {
  const std::size_t first = name.find_first_not_of(' ');
  if (first == std::string::npos ||
      std::string_view("=+-@").find(name[first]) != std::string_view::npos ||
      std::any_of(name.begin(), name.end(), is_control)) {
    fail({"fmala: the name '", name,
          "' is blank, has a line break or other control character, or starts like a "
          "spreadsheet formula (=, +, - or @); rename it"});
  }
}

/// One CSV field, quoted if it needs to be.
inline std::string csv_field(const std::string& name) {
  require_plain_name(name);
  if (name.find_first_of(",;\"") == std::string::npos) return name;
  std::string quoted = "\"";
  for (const char c : name) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

/// x[2,3] as x.2.3. Stan's format has no quoting, so any other punctuation is refused.
inline std::string stan_name(const std::string& name) {
  const auto digit = [](char c) { return c >= '0' && c <= '9'; };
  const auto letter = [&](char c) {
    return digit(c) || c == '_' || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') ||
           static_cast<unsigned char>(c) > 0x7f;
  };
  std::string out = name.substr(0, name.find('['));
  bool valid = !out.empty() && !digit(out[0]) && !out.ends_with("__") &&
               std::all_of(out.begin(), out.end(), letter);
  if (out.size() < name.size()) {
    valid = valid && name.back() == ']';
    for (std::size_t k = out.size(); valid && k + 1 < name.size(); ++k) {
      const bool separator =
          name[k] == (digit(name[k - 1]) && out.find('.') != std::string::npos ? ',' : '[');
      valid = digit(name[k]) || (separator && digit(name[k + 1]));
      out += separator ? '.' : name[k];
    }
  }
  if (!valid) {
    fail({"fmala: the name '", name,
          "' cannot be a column of a Stan CSV file; use letters, digits and underscores, "
          "with indices as in beta[2]"});
  }
  return out;
}

}  // namespace fmala::detail
