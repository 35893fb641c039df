#include "tables/frames.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "tables/edge_list.hpp"
#include "tables/text_file.hpp"
#include "tables/typed_column.hpp"

namespace fmala::tables {
namespace {

using formula::ColumnUse;
using formula::Frame;

/// Of the first line, by any delimiter.
std::set<std::string> first_cells(const std::string& text) {
  std::set<std::string> cells{""};
  for (const char delimiter : {'\t', ';', '|', ',', ' '}) {
    try {
      Record line;
      if (RecordReader(text, delimiter).next(line))
        cells.insert(line.cells.begin(), line.cells.end());
    } catch (const std::runtime_error&) {
      // Quotes do not fit this delimiter.
    }
  }
  return cells;
}

/// `expected` is a column that tells the header from a title.
Table read_any_table(const Text& text, const std::string& expected, Comments comments,
                     const Table::Choice& choose = {}) {
  const auto read = [&](const IsLabel& is_label, const Table::Choice& own) {
    return Table(text, expected, is_label, FirstColumn::may_hold_levels, comments, own);
  };
  // With no numbers to tell the rows by, the first line is the header.
  const auto read_words = [&]() -> std::optional<Table> {
    try {
      const std::set<std::string> names = first_cells(*text.decoded);
      return read(
          [&](const std::string& cell) { return !names.contains(cell); },
          [&](const Table& table) {
            // One column is what a table of numbers looks like under the wrong delimiter.
            if ((table.names().size() == 1 && name_key(table.names()[0]) != name_key(expected)) ||
                table.has_numbers())
              throw std::runtime_error("it is no table of words");
            return std::vector<std::size_t>();
          });
    } catch (const std::runtime_error&) {
      // The usual reading says what is wrong.
    }
    return {};
  };
  std::optional<Table> words = read_words();
  return words ? std::move(*words) : read({}, choose);
}

/// Null if there is none.
const formula::Column* column_named(const Frame* frame, const std::string& name) {
  if (frame == nullptr) return nullptr;
  const std::vector<std::size_t> found = find_name(frame->names(), name);
  return found.size() == 1 ? &frame->columns()[found[0]] : nullptr;
}

/// A column that the table lacks is left for the formula to speak of.
Frame frame_of(const Table& table, const std::vector<ColumnUse>& uses, const Frame* fitted,
               FrameReader& reader) {
  for (const std::string& note : table.notes())
    reader.notes.push_back(table.source() + ": " + note);
  std::vector<formula::Column> columns;
  for (const std::string& name : table.names()) columns.push_back({name});
  std::map<std::pair<std::size_t, std::size_t>, ColumnUse>
      wanted;  // by its place here, and in the table
  for (const ColumnUse& use : uses) {
    const std::optional<std::size_t> found = table.look_for(use.name);
    if (!found) continue;
    // A name from a second line of the header makes a column of its own.
    const bool renamed = name_key(table.names()[*found]) != name_key(use.name);
    if (renamed) columns.push_back({use.name});
    // x and X may be one column.
    ColumnUse& all =
        wanted.try_emplace({renamed ? columns.size() - 1 : *found, *found}, use).first->second;
    for (bool ColumnUse::*role : {&ColumnUse::as_values, &ColumnUse::as_levels})
      all.*role |= use.*role;
  }
  for (const auto& [places, use] : wanted) {
    formula::Column& column = columns[places.first];
    const std::string name = column.name;
    column =
        typed_column(table, places.second, use, reader.date_order, column_named(fitted, use.name));
    column.name = name;
  }
  return {std::move(columns), table.source(), table.lines()};
}

/// Of those that the table has.
std::vector<std::size_t> places_of(const std::vector<ColumnUse>& uses, const Table& table) {
  std::vector<std::size_t> places;
  for (const ColumnUse& use : uses) {
    if (const std::optional<std::size_t> found = table.look_for(use.name)) places.push_back(*found);
  }
  return places;
}

std::vector<ColumnUse> for_prediction(std::vector<ColumnUse> uses) {
  std::erase_if(uses, [](const ColumnUse& use) { return !use.on_right && !use.as_trials; });
  std::stable_partition(uses.begin(), uses.end(),
                        [](const ColumnUse& use) { return use.on_right; });
  return uses;
}

}  // namespace

Frame FrameReader::table(std::string bytes, const std::string& source) {
  const std::vector<ColumnUse> named = uses({});
  const Table read = read_any_table({std::move(bytes), source}, named.empty() ? "" : named[0].name,
                                    comments, [&](const Table& header) {
                                      const std::vector<ColumnUse> needed = uses(header.names());
                                      for (const ColumnUse& use : needed) {
                                        if (refuse_absent && !header.look_for(use.name))
                                          refuse_absent(use, header.names(), source);
                                      }
                                      return places_of(needed, header);
                                    });
  return frame_of(read, uses(read.names()), nullptr, *this);
}

Frame FrameReader::new_table(std::string bytes, const std::string& source, const Frame& fitted) {
  const std::vector<ColumnUse> needed = for_prediction(uses(fitted.names()));
  return frame_of(
      read_any_table({std::move(bytes), source}, needed.empty() ? "" : needed[0].name, comments,
                     [&](const Table& header) { return places_of(needed, header); }),
      needed, &fitted, *this);
}

Frame FrameReader::object(std::string bytes, const std::string& source) {
  const Text file(std::move(bytes), source);
  const std::string& text = *file.decoded;
  if (const std::size_t first = text.find_first_not_of(" \t\r\n");
      first != std::string::npos && (text[first] == '(' || text[first] == '['))
    return {{formula::Column::text("tree", {text})}, source};
  const Table read = read_any_table(file, "", comments);
  for (const std::string& note : read.notes()) notes.push_back(source + ": " + note);
  std::vector<formula::Column> columns;
  for (std::size_t k = 0; k < read.names().size(); ++k) {
    // Ids keep their spelling, and may be mostly the 0 of an unknown parent.
    formula::Column own = typed_column(
        read, k, {.name = read.names()[k], .as_levels = true, .on_left = true}, {}, nullptr);
    if (k > 0 && std::all_of(own.levels.begin(), own.levels.end(), is_number)) {
      own.type = formula::Column::Type::number;
      own.values = read.numbers(k, Missing::allow);
    }
    columns.push_back(std::move(own));
  }
  // R writes the rows' numbers first, under no name.
  if (columns.size() > 3 && columns[0].name.empty() && read.rows() + 1 != columns.size())
    columns.erase(columns.begin());
  return {std::move(columns), source, read.lines()};
}

Frame FrameReader::graph(std::string_view bytes, const std::string& source, const Frame& table) {
  std::set<std::string> areas;
  for (const ColumnUse& use : uses(table.names())) {
    const formula::Column* const column = column_named(&table, use.name);
    if (use.as_areas && column != nullptr)
      areas.insert(column->levels.begin(), column->levels.end());
  }
  if (areas.empty()) return {{}, source};  // the formula says why
  return read_graph(bytes, source, {areas.begin(), areas.end()}, notes);
}

}  // namespace fmala::tables
