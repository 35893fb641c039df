#include "formula/levels.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "text/ids.hpp"
#include "text/unicode.hpp"

namespace fmala::formula::detail {
namespace {

constexpr std::size_t most_spelling_warnings = 5;  // more would bury the rest of the output
constexpr std::size_t shortest_word = 4;           // AA and Aa, or F1 and F2, are codes that differ
constexpr std::size_t rarer_by = 4;                // a mistyped level has few of its twin's rows
constexpr std::size_t most_compared = 100;         // among more levels, some are alike by chance

/// What is left of a level once the way of typing it is taken away, with any last full stop.
std::string as_read(const std::string& level) {
  std::string key = text::plainly_typed(level);
  if (key.size() > 1 && key.ends_with('.')) key.pop_back();
  return key;
}

/// Without case either, or what separates words. A sign at either end is kept, as in A-.
std::string letters_of(const std::string& given) {
  const std::string level = as_read(given);
  std::string key;
  for (std::size_t k = 0; k < level.size(); ++k) {
    const bool inner = k > 0 && k + 1 < level.size();
    if (level[k] != ' ' && level[k] != '_' && !(inner && level[k] == '-')) key += level[k];
  }
  return text::without_case(key);
}

/// The place of a level's first row.
std::string first_place(const Variables& variables, const Factor& factor, std::size_t level) {
  const auto row =
      std::find(factor.index.begin(), factor.index.end(), static_cast<std::ptrdiff_t>(level));
  return place_of(variables.frame(), variables.places()[row - factor.index.begin()]);
}

constexpr const char* spell_alike = "if they mean the same, spell them alike";

/// A word, and not a code with a number.
bool is_word(const std::string& key) {
  return key.size() >= shortest_word && key.find_first_of("0123456789") == std::string::npos;
}

/// A change at the end is more often another level, as in "site A" and "site B".
bool is_mistyped(const std::string& key, const std::string& twin) {
  return is_word(key) && is_word(twin) && key.size() < 64 && twin.size() < 64 &&
         key.back() == twin.back() && text::edit_distance(key, twin) == 1;
}

}  // namespace

void warn_of_spellings(const Variables& variables, const Node& node, const Factor& factor,
                       Remarks& remarks) {
  std::vector<std::size_t> uses(factor.levels.size());
  for (const std::ptrdiff_t level : factor.index) ++uses[level];
  std::vector<std::size_t> commonest_first(uses.size());
  std::iota(commonest_first.begin(), commonest_first.end(), 0);
  std::stable_sort(commonest_first.begin(), commonest_first.end(),
                   [&](std::size_t a, std::size_t b) { return uses[a] > uses[b]; });

  std::size_t warnings = 0;
  std::map<std::string, std::size_t> commoner;
  for (const std::size_t level : commonest_first) {
    const std::string& text = factor.levels[level];
    const std::string key = letters_of(text);
    const auto is_rare_beside = [&](std::size_t other) {
      return rarer_by * uses[level] <= uses[other];
    };
    auto twin = commoner.find(key);
    if (twin != commoner.end() && !is_word(key) &&
        as_read(text) != as_read(factor.levels[twin->second]) &&
        !(is_rare_beside(twin->second) &&
          text::name_key(text) == text::name_key(factor.levels[twin->second])))
      continue;
    if (twin == commoner.end() && uses.size() <= most_compared) {
      twin = std::find_if(commoner.begin(), commoner.end(), [&](const auto& other) {
        return is_rare_beside(other.second) && is_mistyped(key, other.first);
      });
    }
    if (twin == commoner.end()) {
      commoner.emplace(key, level);
      continue;
    }
    remarks.warn({first_place(variables, factor, level) + ": " + quote(text) + " is a level of " +
                      variables.name(node) + " beside " + quote(factor.levels[twin->second]),
                  spell_alike});
    if (++warnings == most_spelling_warnings) break;
  }
}

void warn_of_new_spellings(const Variables& rows, const Node& node, const Factor& factor,
                           Remarks& remarks) {
  const std::size_t fitted = rows.learned().levels.at(node.spelling(true)).size();
  const auto key_of = [&](std::size_t k) {
    return text::as_number(factor.levels[k]).value_or(letters_of(factor.levels[k]));
  };
  std::map<std::string, std::size_t> known;
  for (std::size_t k = 0; k < fitted && fitted < factor.levels.size(); ++k)
    known.emplace(key_of(k), k);
  std::size_t warnings = 0;
  for (std::size_t k = fitted; k < factor.levels.size() && warnings < most_spelling_warnings; ++k) {
    const auto twin = known.find(key_of(k));
    if (twin == known.end()) continue;
    remarks.warn({first_place(rows, factor, k) + ": " + quote(factor.levels[k]) +
                      " is a new level of " + rows.name(node) + " beside the fitted " +
                      quote(factor.levels[twin->second]),
                  spell_alike});
    ++warnings;
  }
}

bool is_yes_and_no(const std::string& first, const std::string& second) {
  const auto is_among = [](const std::string& word, std::initializer_list<std::string_view> words) {
    return std::count(words.begin(), words.end(), text::lower_case(word)) > 0;
  };
  return is_among(first, {"yes", "y", "true", "t"}) && is_among(second, {"no", "n", "false", "f"});
}

}  // namespace fmala::formula::detail
