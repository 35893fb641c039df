#pragma once

#include "formula/design.hpp"
#include "tables/frames.hpp"

namespace support {

/// A formula applied to the text of a table, and of a graph unless that is empty.
inline fmala::formula::detail::Design design_from(const std::string& text, std::string_view rows,
                                                  const std::string& family,
                                                  std::string_view edges = "") {
  using namespace fmala::formula::detail;
  const auto parsed = [&](const auto& names) {
    return Formula(text, current_conventions(), names);
  };
  fmala::tables::FrameReader reader{
      [&](const auto& names) { return uses_of(parsed(names), names); }};
  const fmala::formula::Frame frame = reader.table(rows, "t.csv");
  const Formula formula = parsed(frame.names());
  Inputs inputs{find_family(family)};
  if (!edges.empty()) inputs.graph = reader.graph(edges, "g", frame);
  return {Variables(formula, frame), inputs};
}

}  // namespace support
