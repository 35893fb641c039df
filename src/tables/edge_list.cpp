#include "tables/edge_list.hpp"

#include <algorithm>
#include <array>
#include <set>

#include "tables/text_file.hpp"
#include "text/ids.hpp"

namespace fmala::tables {
namespace {

constexpr const char* further_columns =
    "the columns after the pair are passed over; every edge counts alike";

/// networkx ends each line with a dictionary.
std::string without_attributes(std::string_view text) {
  std::string out;
  while (!text.empty()) {
    std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    if (const std::size_t brace = line.find('{');
        brace != std::string_view::npos && brace > 0 && trim(line).ends_with('}'))
      line = line.substr(0, brace - 1);
    out.append(line) += '\n';
  }
  return out;
}

Ids ids_in(const Table& areas, std::size_t column) {
  const std::vector<std::string> cells = areas.text(column);
  Ids ids(0);
  for (std::size_t row = 0; row < cells.size(); ++row) {
    if (cells[row].empty()) areas.reject(row, column, "is no id; give every area one");
    if (!ids.add(cells[row], row))
      areas.reject(row, column, "is the id of an earlier row too; give each area one row");
  }
  return ids;
}

/// `rule` says what the ends of an edge should be.
Table table_of(std::string_view bytes, const std::string& source, const Ids& ids,
               const std::string& rule) {
  const std::string text = without_attributes(decode(std::string(bytes), source));
  const auto read = [&] {
    try {
      return Table(text, source, "",
                   [&](const std::string& cell) { return ids.find(cell).has_value(); });
    } catch (const std::runtime_error& error) {
      if (!std::string_view(error.what()).ends_with("no rows of numbers")) throw;
      throw std::runtime_error(source + ": no line names an area; edges are pairs of " + rule);
    }
  };
  Table table = read();
  // A pair of unknown names above the first known one would pass for a header.
  if (!table.layout().other_headers.empty()) {
    throw std::runtime_error(source + ": two lines above line " + std::to_string(table.lines()[0]) +
                             " name no area; an edge list has at most one line of header");
  }
  return table;
}

/// The first of the two columns that hold the ends.
std::size_t first_end(const Table& table) {
  if (table.names().size() == 2) return 0;
  const auto first = table.first_of({"from", "source", "node1"});
  if (first && table.first_of({"to", "target", "node2"}) == *first + 1) return *first;
  const std::set<std::string> index_names{"", "x", "index", "unnamed:_0", "...1"};
  if (table.names().size() == 3 && index_names.contains(name_key(table.names()[0]))) return 1;
  throw std::runtime_error(table.source() +
                           ": an edge list has two columns, or names them from and to" +
                           table.list_columns());
}

}  // namespace

formula::Frame read_graph(std::string_view bytes, const std::string& source,
                          const std::vector<std::string>& areas, std::vector<std::string>& notes) {
  Ids ids(areas);
  for (const std::string& area : areas) {
    if (const std::string plain = with_plain_spaces(area); plain != area) ids.add(plain, 0);
  }
  const Table table =
      table_of(bytes, source, ids, "ids that match the table's, such as " + some_of(areas));
  const std::size_t first = first_end(table);
  for (const std::string& note : table.notes()) notes.push_back(source + ": " + note);
  if (table.names().size() > first + 2) notes.push_back(source + ": " + further_columns);
  std::vector<formula::Column> ends;
  for (const std::size_t column : {first, first + 1}) {
    std::vector<std::string> cells = table.text(column);
    for (std::string& cell : cells) {
      if (is_missing(cell) && !ids.find(cell)) cell.clear();
    }
    ends.push_back(formula::Column::text(table.names()[column], cells));
  }
  return {std::move(ends), source, table.lines()};
}

EdgeList read_edges(std::string_view bytes, const std::string& source, const Table& areas,
                    std::optional<std::size_t> id_column) {
  const Ids rows(areas.rows());
  const Ids ids = id_column ? ids_in(areas, *id_column) : rows;
  const Table table =
      table_of(bytes, source, ids, "row numbers, or of values of the areas' column 'id'");
  const std::size_t first = first_end(table);
  const std::array ends{table.text(first), table.text(first + 1)};
  const auto matches = [&](const Ids& among) {
    std::size_t found = 0;
    for (const auto& cells : ends)
      found += std::count_if(cells.begin(), cells.end(),
                             [&](const auto& cell) { return among.find(cell).has_value(); });
    return found;
  };

  EdgeList list{{}, true, table.notes()};
  if (table.names().size() > first + 2) list.notes.emplace_back(further_columns);
  const bool numbered = matches(ids) == 0 && matches(rows) == 2 * table.rows();
  if (numbered)
    list.notes.emplace_back(
        "no end of an edge is an id of the areas, so they are taken as row numbers from 1");
  const std::string complaint =
      id_column ? "is not in the column " + quote(areas.names()[*id_column]) + " of " +
                      areas.source() + "; if the edges count its rows from 1, add --keep-order"
                : "is not an area from 1 to " + std::to_string(areas.rows()) +
                      "; to name areas otherwise, give " + areas.source() + " a column 'id'";
  std::set<std::pair<std::ptrdiff_t, std::ptrdiff_t>> edges;
  for (std::size_t line = 0; line < table.rows(); ++line) {
    std::array<std::size_t, 2> pair{};
    for (std::size_t k = 0; k < 2; ++k) {
      const std::optional<std::size_t> row = (numbered ? rows : ids).find(ends[k][line]);
      if (!row) table.reject(line, first + k, complaint);
      pair[k] = *row;
      list.by_rows = list.by_rows && row == rows.find(ends[k][line]);
    }
    if (pair[0] == pair[1]) table.reject(line, first + 1, "joins an area to itself");
    edges.insert(std::minmax(pair[0], pair[1]));
  }
  list.edges.assign(edges.begin(), edges.end());
  return list;
}

}  // namespace fmala::tables
