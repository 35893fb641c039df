#pragma once

#include <algorithm>
#include <cstdlib>
#include <span>
#include <unordered_set>
#include <vector>

#include "fmala/core/text.hpp"
#include "fmala/core/types.hpp"

namespace fmala::detail {

inline bool is_control(char c) { return static_cast<unsigned char>(c) < 0x20 || c == 0x7f; }

/// Text that XML and UTF-8 readers accept. A byte that is no part of a valid character is taken as
/// Latin-1.
[[gnu::cold]] inline std::string as_utf8(std::string_view text) {
  std::string out;
  while (!text.empty()) {
    const auto lead = static_cast<unsigned char>(text[0]);
    const std::size_t length = lead < 0x80 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    char32_t code = length == 1 ? lead : lead & (0x7f >> length);
    bool valid = length <= text.size() && (length == 1 || (lead >= 0xc0 && lead < 0xf8));
    for (std::size_t k = 1; valid && k < length; ++k) {
      valid = (text[k] & 0xc0) == 0x80;
      code = code << 6 | (text[k] & 0x3f);
    }
    constexpr std::array<char32_t, 5> least{0, 0, 0x80, 0x800, 0x10000};
    valid = valid && code >= least[length] && code <= 0x10ffff && code >> 11 != 0xd800 >> 11 &&
            code >> 1 != 0xfffe >> 1;
    if (valid) {
      out += text.substr(0, length);
    } else {
      out += {static_cast<char>(0xc0 | lead >> 6), static_cast<char>(0x80 | (lead & 0x3f))};
    }
    text.remove_prefix(valid ? length : 1);
  }
  return out;
}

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
  if (name.find_first_of(",;\"") == std::string::npos) return as_utf8(name);
  std::string quoted = "\"";
  for (const char c : as_utf8(name)) quoted.append(c == '"' ? 2 : 1, c);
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

/// Whether the names are x.1, x.2, ... or x.1.1, x.2.1, ...: every element, in Stan's order.
inline bool is_whole_array(std::span<const std::string> names) {
  std::vector<Index> sizes;
  const std::string& last = names.back();
  for (std::size_t dot = last.find('.'); dot != std::string::npos; dot = last.find('.', dot + 1)) {
    sizes.push_back(std::max<Index>(1, std::strtoll(&last[dot + 1], nullptr, 10)));
  }
  for (std::size_t k = 0; k < names.size(); ++k) {
    std::string expected = last.substr(0, last.find('.'));
    auto rest = static_cast<Index>(k);
    for (const Index size : sizes) {
      expected += '.' + std::to_string(rest % size + 1);
      rest /= size;
    }
    if (names[k] != expected) return false;
  }
  return true;
}

/// Readers take an array's shape from its last column, and fail if any is missing. So some of an
/// array's elements are written as separate variables: x_309 and not x.309.
inline void separate_partial_arrays(std::vector<std::string>& names) {
  for (auto first = names.begin(); first != names.end();) {
    const std::string base = first->substr(0, first->find('.')) + '.';
    const auto end = std::find_if(first + 1, names.end(),
                                  [&](const std::string& name) { return !name.starts_with(base); });
    const bool whole = is_whole_array({first, end});
    for (; first != end; ++first) {
      if (!whole) std::replace(first->begin(), first->end(), '.', '_');
    }
  }
}

/// Gives every variable of a Stan CSV file a name of its own that ArviZ does not use for a
/// dimension, by adding an underscore, and then a number, where it must. `stan` are the names
/// before partial arrays were separated: a name that the user chose is kept in preference.
[[gnu::cold]] inline void make_distinct(std::vector<std::string>& names,
                                        const std::vector<std::string>& stan) {
  const auto base_of = [](const std::string& name) { return name.substr(0, name.find('.')); };
  std::unordered_set<std::string> taken{"chain", "draw"};
  for (std::size_t k = 0; k < names.size(); ++k) {
    names[k] = as_utf8(names[k]);
    for (Index axis = 0; axis < std::count(names[k].begin(), names[k].end(), '.'); ++axis)
      taken.insert(join({base_of(names[k]), "_dim_", axis}));
  }
  std::unordered_set<std::string> present;
  for (const std::string& name : names) present.insert(base_of(name));
  const std::vector<std::string> given = names;
  for (const bool separated : {false, true}) {
    std::string chosen;
    for (std::size_t k = 0; k < names.size(); ++k) {
      if ((given[k] != as_utf8(stan[k])) != separated) continue;
      const std::string base = base_of(given[k]);
      const bool same_array = k > 0 && base != given[k] && given[k - 1].starts_with(base + '.');
      if (!same_array) {
        chosen = base;
        for (int n = 1; taken.contains(chosen) || (n > 1 && present.contains(chosen)); ++n)
          chosen = n == 1 && !base.ends_with('_') ? base + '_' : join({base, "_", n});
        taken.insert(chosen);
      }
      names[k].replace(0, base.size(), chosen);
    }
  }
}

}  // namespace fmala::detail
