#include "common/edge_list.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <set>

#include "common/text_file.hpp"

namespace example {
namespace {

/// The row of each id. An id that is not there as written may be there as a number: 7.0 for 07.
class Ids {
 public:
  explicit Ids(std::size_t rows) {
    for (std::size_t row = 0; row < rows; ++row) by_number_[static_cast<double>(row + 1)] = row;
  }

  Ids(const Table& areas, std::size_t column) {
    const std::vector<std::string> cells = areas.text(column);
    std::set<double> shared;
    for (std::size_t row = 0; row < cells.size(); ++row) {
      if (cells[row].empty()) areas.reject(row, column, "is no id; give every area one");
      if (!by_text_.emplace(cells[row], row).second)
        areas.reject(row, column, "is the id of an earlier row too; give each area one row");
      const std::optional<double> number = parse_number(cells[row], '.');
      if (number && !by_number_.emplace(*number, row).second) shared.insert(*number);
    }
    for (const double number : shared) by_number_.erase(number);
  }

  std::optional<std::size_t> find(const std::string& cell) const {
    if (const auto text = by_text_.find(cell); text != by_text_.end()) return text->second;
    const std::optional<double> number = parse_number(cell, '.');
    const auto found = number ? by_number_.find(*number) : by_number_.end();
    return found == by_number_.end() ? std::nullopt : std::optional(found->second);
  }

 private:
  std::map<std::string, std::size_t> by_text_;
  std::map<double, std::size_t> by_number_;
};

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

Table table_of(std::string_view bytes, const std::string& source, const Ids& ids) {
  const std::string text = without_attributes(decode(bytes, source));
  const auto read = [&] {
    try {
      return Table(text, source, "",
                   [&](const std::string& cell) { return ids.find(cell).has_value(); });
    } catch (const std::runtime_error& error) {
      if (!std::string_view(error.what()).ends_with("no rows of numbers")) throw;
      throw std::runtime_error(source +
                               ": no line names an area; edges are pairs of row numbers, or of "
                               "values of the areas' column 'id'");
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

EdgeList read_edges(std::string_view bytes, const std::string& source, const Table& areas,
                    std::optional<std::size_t> id_column) {
  const Ids rows(areas.rows());
  const Ids ids = id_column ? Ids(areas, *id_column) : rows;
  const Table table = table_of(bytes, source, ids);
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
  if (table.names().size() > first + 2)
    list.notes.emplace_back("the columns after the pair are passed over; every edge counts alike");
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

}  // namespace example
