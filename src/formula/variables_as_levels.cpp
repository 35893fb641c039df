// A formula's variables as factors, whose levels keep their places from one frame to the next.
#include "formula/variables.hpp"
#include "text/calendar.hpp"
#include "text/ids.hpp"

namespace fmala::formula::detail {

Factor Variables::factor(const Node& node) const {
  const bool is_column = node.kind == Node::Kind::name;
  const bool is_made = node.kind == Node::Kind::call && is_factor(node);
  Factor found = is_column ? own_levels(node) : is_made ? value(node).factor : spelled_values(node);
  const auto absent = std::find(found.index.begin(), found.index.end(), -1);
  if (absent != found.index.end()) reject(node, absent - found.index.begin(), needed_value);
  return learn_levels(node.spelling(true), std::move(found),
                      is_column ? column(node).type == Column::Type::number : !is_made);
}

Factor Variables::own_levels(const Node& name) const {
  const Column& own = single_column(name);
  if (own.codes.empty() && own.type == Column::Type::time &&
      formula_.conventions.identifies_by_index())
    return time_levels(name);
  const bool is_plain_number = own.codes.empty() && own.type == Column::Type::number;
  Factor found{own.levels, {}};
  found.index.reserve(rows());
  for (const std::size_t place : rows_) {
    fmala::detail::poll_at(place);
    found.index.push_back(own.codes.empty() ? std::ssize(found.levels) : own.codes[place]);
    if (own.codes.empty())
      found.levels.push_back(is_plain_number && !is_missing(own, place)
                                 ? formula_.conventions.spelling_of_number(own.values[place])
                                 : spelling_of(own, place));
  }
  for (std::string& level : found.levels) level = formula_.conventions.spelling(std::move(level));
  found = tidied(std::move(found));
  return own.type == Column::Type::factor ? found : sorted(found);
}

/// An instant is one level, in whatever zone it is given, and is named by its own clock. But a time
/// with no zone is the one that reads as it does.
Factor Variables::time_levels(const Node& name) const {
  const Column& own = single_column(name);
  std::map<double, std::string> labels;  // by instant
  for (const std::size_t place : rows_) {
    if (is_missing(own, place)) continue;
    const auto [level, added] = labels.try_emplace(text::ticks_of(own.values[place]));
    if (!added) continue;
    const std::string time =
        text::iso_with_fraction(own.values[place] + (own.zones.empty() ? 0 : own.zones[place]));
    level->second = time.ends_with(" 00:00:00") ? time.substr(0, time.find(' ')) : time;
  }
  const auto& [fitted, had_zones] = learned_.instants[name.text];
  std::set<std::string> taken;
  for (auto known = fitted.begin(); known != fitted.end() && !training_; ++known)
    taken.insert(known->second);
  const bool by_instant = training_ || (had_zones && !own.zones.empty());
  Factor found;
  std::map<double, std::ptrdiff_t> places;
  for (auto& [instant, label] : labels) {
    if (!training_ && fitted.contains(instant) && (by_instant || !taken.contains(label))) {
      label = fitted.at(instant);
    } else if (by_instant) {
      const std::string plain = label;  // which is two instants, if the clock was put back
      for (int copy = 2; !taken.insert(label).second; ++copy)
        label = plain + " (" + std::to_string(copy) + ')';
    }
    places[instant] = std::ssize(found.levels);
    found.levels.push_back(label);
  }
  for (const std::size_t place : rows_)
    found.index.push_back(is_missing(own, place) ? -1 : places[text::ticks_of(own.values[place])]);
  if (training_) learned_.instants[name.text] = {std::move(labels), !own.zones.empty()};
  return found;
}

Factor Variables::spelled_values(const Node& node) const {
  const bool condition = type(node) == Type::condition;
  Factor found;
  for (const double value : numbers(node)) {
    found.index.push_back(std::ssize(found.levels));
    found.levels.push_back(!condition   ? formula_.conventions.spelling_of_number(value)
                           : value != 0 ? "TRUE"
                                        : "FALSE");
  }
  return sorted(tidied(std::move(found)));
}

Factor Variables::learn_levels(const std::string& key, Factor found, bool are_numbers) const {
  if (training_) {
    learned_.levels[key] = found.levels;
    if (are_numbers) learned_.numbered.insert(key);
    return found;
  }
  are_numbers = are_numbers || learned_.numbered.contains(key);
  Factor out{learned_.levels.at(key), {}};
  const text::Ids ids(out.levels);
  std::vector<std::ptrdiff_t> places;
  for (const std::string& level : found.levels) {
    const std::optional<std::size_t> known =
        are_numbers ? ids.find(level) : ids.find_as_written(level);
    places.push_back(static_cast<std::ptrdiff_t>(known.value_or(out.levels.size())));
    if (!known) out.levels.push_back(level);
  }
  for (const std::ptrdiff_t level : found.index)
    out.index.push_back(level < 0 ? -1 : places[level]);
  return out;
}

Factor Variables::crossed(
    const std::string& key, const Factor& slow, const Factor& fast,
    const std::function<std::string(const std::string&, const std::string&)>& label) const {
  using Pair = std::pair<std::ptrdiff_t, std::ptrdiff_t>;
  std::vector<Pair> pairs = training_ ? std::vector<Pair>() : learned_.pairs.at(key);
  std::map<Pair, std::ptrdiff_t> places;
  for (std::ptrdiff_t k = 0; k < std::ssize(pairs); ++k) places[pairs[k]] = k;
  for (std::size_t row = 0; row < rows(); ++row)
    places.try_emplace({slow.index[row], fast.index[row]}, -1);
  for (auto& [pair, place] : places) {
    if (place >= 0) continue;
    place = std::ssize(pairs);
    pairs.push_back(pair);
  }
  Factor both;
  for (const auto& [one, other] : pairs)
    both.levels.push_back(label(slow.levels[one], fast.levels[other]));
  both.levels = as_labels(std::move(both.levels));
  for (std::size_t row = 0; row < rows(); ++row)
    both.index.push_back(places[{slow.index[row], fast.index[row]}]);
  if (training_) learned_.pairs[key] = std::move(pairs);
  return both;
}

std::optional<std::ptrdiff_t> Variables::find_level(const Factor& factor,
                                                    const Node& constant) const {
  const bool is_number = constant.kind == Node::Kind::number;
  const std::optional<std::string> wanted =
      is_number ? text::as_number(constant.text) : formula_.conventions.spelling(constant.text);
  const auto found =
      std::find_if(factor.levels.begin(), factor.levels.end(), [&](const std::string& level) {
        return is_number ? text::as_number(level) == wanted : level == wanted;
      });
  return found == factor.levels.end() ? std::nullopt : std::optional(found - factor.levels.begin());
}

std::ptrdiff_t Variables::level_of(const Factor& factor, const Node& constant) const {
  const std::optional<std::ptrdiff_t> level = find_level(factor, constant);
  if (!level)
    formula_.fail(constant, "no row has the level " + quote(constant.text) +
                                suggestion(constant.text, factor.levels));
  return *level;
}

}  // namespace fmala::formula::detail
