#include "formula/factor.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>
#include <unordered_map>

namespace fmala::formula::detail {

Factor tidied(Factor factor) {
  std::vector<std::ptrdiff_t> place(factor.levels.size(), -1);
  for (const std::ptrdiff_t level : factor.index) {
    if (level >= 0) place[level] = level;
  }
  std::vector<std::string> levels;
  std::unordered_map<std::string_view, std::ptrdiff_t> known{{"", -1}};
  for (std::size_t k = 0; k < place.size(); ++k) {
    if (place[k] < 0) continue;
    const auto [found, added] = known.try_emplace(factor.levels[k], std::ssize(levels));
    if (added) levels.push_back(factor.levels[k]);
    place[k] = found->second;
  }
  for (std::ptrdiff_t& level : factor.index) level = level < 0 ? -1 : place[level];
  return {std::move(levels), std::move(factor.index)};
}

Factor sorted(const Factor& factor) {
  std::vector<double> numbers;
  for (const std::string& level : factor.levels) {
    const auto number = text::parse_number(level, '.');
    numbers.push_back(number ? *number : text::parse_number(level, ',').value_or(NAN));
  }
  const bool numeric =
      std::none_of(numbers.begin(), numbers.end(), [](double v) { return std::isnan(v); });
  std::vector<std::ptrdiff_t> order(numbers.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](std::ptrdiff_t a, std::ptrdiff_t b) {
    return numeric && numbers[a] != numbers[b] ? numbers[a] < numbers[b]
                                               : factor.levels[a] < factor.levels[b];
  });
  return reordered(factor, order);
}

Factor reordered(const Factor& factor, const std::vector<std::ptrdiff_t>& order) {
  Factor out;
  std::vector<std::ptrdiff_t> place(factor.levels.size(), -1);
  for (const std::ptrdiff_t level : order) {
    place[level] = std::ssize(out.levels);
    out.levels.push_back(factor.levels[level]);
  }
  for (const std::ptrdiff_t level : factor.index)
    out.index.push_back(level < 0 ? -1 : place[level]);
  return out;
}

std::vector<std::string> as_labels(std::vector<std::string> texts) {
  std::set<std::string> taken;
  for (std::string& text : texts) {
    std::replace_if(
        text.begin(), text.end(), [](unsigned char c) { return c < ' ' || c == 0x7f; }, ' ');
    const std::string plain = text;
    for (int copy = 2; !taken.insert(text).second; ++copy)
      text = plain + " (" + std::to_string(copy) + ')';
  }
  return texts;
}

}  // namespace fmala::formula::detail
