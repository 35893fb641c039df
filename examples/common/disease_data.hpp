#pragma once

#include "common/columns.hpp"
#include "common/disease_model.hpp"
#include "tables/edge_list.hpp"
#include "tables/text_file.hpp"

namespace disease {

/// The files and, where the user named them, the columns.
struct Source {
  std::string areas, edges, cases, exposure, id;
  bool keep_order = false;
};

/// The column asked for, or else the first of the usual names that the table has.
inline std::size_t choose_column(const fmala::tables::Table& table, const std::string& asked,
                                 const std::vector<std::string>& usual) {
  const std::optional<std::size_t> found = asked.empty() ? table.first_of(usual) : std::nullopt;
  return found ? *found : table.find(asked.empty() ? usual[0] : asked);
}

inline fmala::SparsePattern read_graph(const Source& source, const fmala::tables::Table& areas,
                                       fmala::command::Program& program) {
  const bool by_rows = source.keep_order || program.resumes_plain_reading();
  const std::optional<std::size_t> ids =
      source.id.empty() ? areas.first_of({"id"}) : areas.find(source.id);
  const fmala::tables::EdgeList list = fmala::tables::read_edges(
      fmala::tables::read_bytes(source.edges), source.edges, areas, by_rows ? std::nullopt : ids);
  for (const std::string& text : list.notes)
    std::cerr << "note: " << source.edges << ": " << text << '\n';
  if (!list.by_rows) program.label_reading("areas by id");
  if (by_rows && ids && !source.keep_order) {
    const std::vector<std::string> cells = areas.text(*ids);
    const auto counts = [row = 0](const std::string& id) mutable {
      return id == std::to_string(++row);
    };
    if (!std::all_of(cells.begin(), cells.end(), counts))
      example::note(areas,
                    "the stored run took the edges as row numbers and not as ids, and goes on so");
  }
  return fmala::SparsePattern(static_cast<fmala::Index>(areas.rows()), list.edges);
}

/// x[k] is the area in row k. An area whose count is missing takes no part in the likelihood.
inline Data read(const Source& source, fmala::command::Program& program) {
  const fmala::tables::Table table = example::read_table(source.areas, source.cases);
  const std::size_t exposure_column =
      choose_column(table, source.exposure, {"expected", "exposure"});
  Data data{example::to_vector(
                table.counts(choose_column(table, source.cases, {"observed", "cases", "events"}),
                             fmala::tables::Missing::allow)),
            example::to_vector(table.numbers(exposure_column)), read_graph(source, table, program)};
  for (fmala::Index i = 0; i < data.cases.size(); ++i) {
    if (data.exposure[i] < 0 || (data.exposure[i] == 0 && data.cases[i] > 0))
      table.reject(i, exposure_column, "is not a positive exposure");
    if (!std::isnan(data.cases[i])) continue;
    std::cout << "area " << i + 1
              << " has a missing count; its risk is inferred from its neighbours\n";
    data.cases[i] = data.exposure[i] = 0;
  }
  return data;
}

}  // namespace disease
