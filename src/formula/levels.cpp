#include "formula/levels.hpp"

#include <algorithm>
#include <map>
#include <numeric>

namespace fmala::formula::detail {
namespace {

constexpr std::size_t most_spelling_warnings = 5;  // more would bury the rest of the output
constexpr std::size_t shortest_word = 4;           // AA and Aa, or F1 and F2, are codes that differ
constexpr std::size_t rarer_by = 4;                // a mistyped level has few of its twin's rows
constexpr std::size_t most_compared = 100;         // among more levels, some are alike by chance

/// Without case, and without what separates words. A sign at either end is kept, as in A-.
std::string letters_of(const std::string& level) {
  std::string key;
  for (std::size_t k = 0; k < level.size(); ++k) {
    const bool inner = k > 0 && k + 1 < level.size();
    if (level[k] != ' ' && level[k] != '_' && !(inner && level[k] == '-')) key += level[k];
  }
  return text::lower_case(key);
}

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
    const auto row =
        std::find(factor.index.begin(), factor.index.end(), static_cast<std::ptrdiff_t>(level)) -
        factor.index.begin();
    remarks.warn({place_of(variables.frame(), variables.places()[row]) + ": " + quote(text) +
                      " is a level of " + variables.name(node) + " beside " +
                      quote(factor.levels[twin->second]),
                  "if they mean the same, spell them alike"});
    if (++warnings == most_spelling_warnings) break;
  }
}

bool is_yes_and_no(const std::string& first, const std::string& second) {
  const auto is_among = [](const std::string& word, std::initializer_list<std::string_view> words) {
    return std::count(words.begin(), words.end(), text::lower_case(word)) > 0;
  };
  return is_among(first, {"yes", "y", "true", "t"}) && is_among(second, {"no", "n", "false", "f"});
}

}  // namespace fmala::formula::detail
