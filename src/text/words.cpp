#include "text/words.hpp"

#include <numeric>
#include <utility>

#include "text/unicode.hpp"

namespace fmala::text {

std::string_view trim(std::string_view text) {
  const auto is_printed = [](unsigned char c) { return c > ' ' && c < 0x80; };
  if (text.empty() || (is_printed(text.front()) && is_printed(text.back()))) return text;
  constexpr std::array<std::string_view, 6> spaces{
      " ", "\t", "\n", no_break_spaces[0], no_break_spaces[1], "\xe2\x80\x8b"};
  for (std::size_t before = text.size() + 1; text.size() < before;) {
    before = text.size();
    for (const std::string_view space : spaces) {
      if (text.starts_with(space)) text.remove_prefix(space.size());
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
  return text;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return lower;
}

std::string quote(const std::string& cell) {
  std::string shown = cell.substr(0, 60);
  std::replace_if(
      shown.begin(), shown.end(), [](char c) { return c >= 0 && c < ' '; }, ' ');
  return "'" + shown + (cell.size() > 60 ? "...'" : "'");
}

std::string name_key(std::string_view name) {
  std::string lower = lower_case(plainly_typed(std::string(trim(name))));
  std::replace(lower.begin(), lower.end(), ' ', '_');
  return lower;
}

std::string some_of(const std::vector<std::string>& names) {
  constexpr std::size_t most = 5;  // a message must stay readable
  std::string list;
  for (std::size_t k = 0; k < std::min(names.size(), most); ++k)
    list += (k > 0 ? ", " : "") + quote(names[k]);
  return names.size() > most ? list + " and " + std::to_string(names.size() - most) + " more"
                             : list;
}

std::string with_plain_spaces(std::string text) {
  for (const std::string_view space : no_break_spaces) {
    for (std::size_t at = 0; (at = text.find(space, at)) != std::string::npos;)
      text.replace(at, space.size(), " ");
  }
  return text;
}

std::vector<std::size_t> find_name(const std::vector<std::string>& names,
                                   const std::string& wanted) {
  std::vector<std::size_t> exact, alike;
  const std::string key = name_key(wanted);
  for (std::size_t k = 0; k < names.size(); ++k) {
    if (name_key(names[k]) == key) (names[k] == wanted ? exact : alike).push_back(k);
  }
  return exact.empty() ? alike : exact;
}

std::size_t edit_distance(const std::string& a, const std::string& b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  std::vector<std::size_t> last = row;
  for (std::size_t i = 1; i <= a.size(); ++i) {
    const std::vector<std::size_t> before = std::exchange(last, row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] =
          std::min({last[j] + 1, row[j - 1] + 1, last[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        row[j] = std::min(row[j], before[j - 2] + 1);
    }
  }
  return row.back();
}

std::string suggestion(const std::string& name, const std::vector<std::string>& names) {
  constexpr std::size_t letters_to_a_slip = 3, shortest_stem = 3;
  const auto key = [](const std::string& text) { return name_key(text.substr(0, 64)); };
  const std::string wanted = key(name);
  std::pair<std::size_t, std::string> best{~std::size_t{0}, ""};
  for (const std::string& other : names) {
    const std::string own = key(other);
    const std::size_t distance = edit_distance(wanted, own);
    const auto [shorter, longer] = std::minmax({wanted.size(), own.size()});
    const bool is_stem = shorter >= shortest_stem && distance == longer - shorter &&
                         (own.starts_with(wanted) || wanted.starts_with(own));
    const bool likely = distance * letters_to_a_slip <= shorter || is_stem;
    if (likely && distance < best.first && !other.empty()) best = {distance, other};
  }
  return best.second.empty() ? "" : "; did you mean " + quote(best.second) + '?';
}

std::string suggestion_or_list(const std::string& name, const std::vector<std::string>& names) {
  constexpr std::size_t most = 30;  // a message must stay readable
  std::string text = suggestion(name, names);
  if (!text.empty()) return text;
  for (std::size_t k = 0; k < std::min(names.size(), most); ++k)
    text += (k == 0 ? "; there are " : ", ") + names[k];
  return names.size() > most ? text + " and more" : text;
}

}  // namespace fmala::text
