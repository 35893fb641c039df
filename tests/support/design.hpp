#pragma once

#include <fmala/formula.hpp>

#include "formula/design.hpp"
#include "formula/terms/group.hpp"
#include "formula/terms/series.hpp"
#include "formula/uses.hpp"
#include "tables/frames.hpp"

namespace support {

/// A design, with its terms by their kinds.
struct Applied : fmala::formula::detail::Design {
  template <class Kind>
  std::vector<const Kind*> all() const {
    std::vector<const Kind*> found;
    for (const auto& term : terms) {
      if (const auto* own = dynamic_cast<const Kind*>(term.get())) found.push_back(own);
    }
    return found;
  }
  auto groups() const { return all<fmala::formula::detail::Group>(); }
  auto series() const { return all<fmala::formula::detail::TimeSeries>(); }

  fmala::formula::Model model() const { return {specification, frame}; }

  fmala::formula::detail::Remarks remarks;
  fmala::formula::Specification specification;
  fmala::formula::Frame frame;
};

/// A formula applied to the text of a table, and of a graph unless that is empty.
inline Applied design_from(const std::string& text, std::string_view rows,
                           const std::string& family, std::string_view edges = "") {
  using namespace fmala::formula::detail;
  const auto parsed = [&](const auto& names) {
    return Formula(text, current_conventions(), names);
  };
  fmala::tables::FrameReader reader{
      [&](const auto& names) { return uses_of(parsed(names), names); }};
  const fmala::formula::Frame frame = reader.table(std::string(rows), "t.csv");
  const Formula formula = parsed(frame.names());
  fmala::formula::Specification given{text, family};
  Sources sources(given);
  if (!edges.empty()) given.graph = reader.graph(edges, "g", frame);
  Remarks remarks;
  Applied all{Design(Variables(formula, frame), find_family(family), sources, remarks), remarks,
              given, frame};
  sources.require_all_used();
  return all;
}

}  // namespace support
