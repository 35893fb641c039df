#include "formula/graph.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "text/ids.hpp"

namespace fmala::formula::detail {
namespace {

double number_in(const std::string& id) { return text::parse_number(id, '.').value_or(NAN); }

/// Whether islands beside areas with no row are better explained by another way of naming them:
/// they are a quarter of the table, or differ only in case or spaces, or are numbered one apart.
bool mismatched(const std::vector<std::string>& areas, const std::vector<std::string>& islands,
                const std::vector<std::string>& strangers) {
  if (islands.empty() || strangers.empty()) return false;
  if (4 * islands.size() > areas.size()) return true;
  std::set<std::string> keys;
  for (const std::string& island : islands) keys.insert(text::name_key(island));
  if (std::any_of(strangers.begin(), strangers.end(),
                  [&](const auto& s) { return keys.contains(text::name_key(s)); }))
    return true;

  const auto has = [&](const std::vector<std::string>& ids, double value) {
    return std::any_of(ids.begin(), ids.end(),
                       [&](const auto& id) { return number_in(id) == value; });
  };
  const double low = number_in(areas.front());
  const double high = number_in(areas.back());
  return (low == 1 && has(strangers, 0) && has(islands, high)) ||
         (low == 0 && has(islands, 0) && has(strangers, high + 1));
}

}  // namespace

AreaGraph graph_on(const std::vector<std::string>& areas, const Frame& pairs,
                   const Conventions& conventions) {
  const std::vector<Column>& ends = pairs.columns();
  if (ends.size() != 2 || ends[0].type == Column::Type::unread ||
      ends[1].type == Column::Type::unread)
    throw Error(
        Error::Kind::data,
        pairs.source() + ": a graph is two columns, with a pair of neighbouring areas in each row");
  text::Ids ids(areas);
  AreaGraph graph{areas, {}, {}};
  std::set<std::pair<std::ptrdiff_t, std::ptrdiff_t>> edges;
  std::set<std::size_t> joined;
  const auto is_number = [](const std::string& id) { return std::isfinite(number_in(id)); };
  const bool numbered = std::all_of(areas.begin(), areas.end(), is_number);
  for (std::size_t line = 0; line < pairs.rows(); ++line) {
    std::array<std::size_t, 2> pair{};
    for (std::size_t k = 0; k < 2; ++k) {
      const std::string id = conventions.spelling(spelling_of(ends[k], line));
      if (!ids.find(id)) {
        if (id.empty())
          reject_cell(pairs, ends[k], line, "is no area; an edge needs both its ends");
        if (numbered && !is_number(id))
          reject_cell(pairs, ends[k], line, "is no number, as the table's areas all are");
        ids.add(id, graph.areas.size());
        graph.areas.push_back(id);
      }
      joined.insert(pair[k] = *ids.find(id));
    }
    if (pair[0] == pair[1]) reject_cell(pairs, ends[1], line, "joins an area to itself");
    edges.insert(std::minmax(pair[0], pair[1]));
  }
  graph.edges.assign(edges.begin(), edges.end());

  std::vector<std::string> islands;
  for (std::size_t k = 0; k < areas.size(); ++k) {
    if (!joined.contains(k)) islands.push_back(areas[k]);
  }
  const std::vector strangers(graph.areas.begin() + std::ssize(areas), graph.areas.end());
  if (mismatched(areas, islands, strangers)) {
    throw Error(Error::Kind::data,
                pairs.source() + ": the graph's ids do not match the table's: only the graph has " +
                    text::some_of(strangers) + ", and only the table has " +
                    text::some_of(islands) +
                    ". Name the areas alike in both; if they are, give the first kind a "
                    "row with a missing response");
  }
  if (!islands.empty())
    graph.notes.push_back("an area in no edge is an island: " + text::some_of(islands));
  if (!strangers.empty())
    graph.notes.push_back("an area with no row in the table stays in the map: " +
                          text::some_of(strangers));
  return graph;
}

}  // namespace fmala::formula::detail
