#pragma once

#include <ostream>

#include "fmala/core/warning.hpp"
#include "fmala/diagnostics/convergence.hpp"

namespace fmala {

struct Summary;

namespace detail {
/// A template only so that fmala::compiled can build it once.
template <class = void>
std::string table_of(const Summary& summary, std::size_t max_rows);
}  // namespace detail

struct Summary {
  std::vector<Statistics> rows;
  std::vector<std::string> warnings;
  std::vector<Warning> warnings_in_parts{};  ///< the same, each with its remedy apart

  /// The row with this name.
  const Statistics& operator[](std::string_view name) const {
    for (const Statistics& row : rows) {
      if (row.name == name) return row;
    }
    detail::fail<std::out_of_range>(
        {"fmala::Summary: there is no row named '", name, "'; see Fit::names()"});
  }

  /// A table of at most `max_rows` rows, and the warnings.
  std::string to_string(std::size_t max_rows = 30) const {
    return detail::table_of(*this, max_rows);
  }

  friend std::ostream& operator<<(std::ostream& out, const Summary& summary) {
    return out << summary.to_string();
  }
};

namespace detail {

template <class>
[[gnu::cold]] std::string table_of(const Summary& summary, std::size_t max_rows) {
  const std::vector<Statistics>& rows = summary.rows;
  const std::size_t shown = std::min(rows.size(), max_rows);
  std::size_t width = 9;
  for (std::size_t k = 0; k < shown; ++k) width = std::max(width, rows[k].name.size());
  std::string text;
  const auto line = [&](const std::string& name, std::initializer_list<std::string> cells) {
    text += pad_right(name, width);
    for (const std::string& cell : cells) text += ' ' + pad_left(cell, 9);
    text += '\n';
  };
  if (shown > 0)
    line("parameter", {"mean", "sd", "mcse", "5%", "50%", "95%", "ess_bulk", "ess_tail", "r_hat"});
  for (std::size_t k = 0; k < shown; ++k) {
    const Statistics& s = rows[k];
    line(s.name, {number(s.mean, 4), number(s.sd, 3), number(s.mcse_mean, 2), number(s.q05, 4),
                  number(s.median, 4), number(s.q95, 4), fixed(s.ess_bulk, 0), fixed(s.ess_tail, 0),
                  fixed(s.rhat, 3)});
  }
  if (shown < rows.size()) text += join({"... and ", rows.size() - shown, " more rows\n"});
  for (const std::string& warning : summary.warnings) text += join({"Warning: ", warning, "\n"});
  return text;
}

/// `hopeful` is whether more draws could help.
[[gnu::cold]] inline void add_convergence_warnings(const std::vector<Statistics>& rows,
                                                   Index chains, bool hopeful,
                                                   std::vector<Warning>& found) {
  const double enough = enough_ess(chains);
  const Statistics* highest = nullptr;
  const Statistics* lowest = nullptr;
  const Statistics* undefined = nullptr;
  Index high = 0;
  Index low = 0;
  for (const Statistics& s : rows) {
    if (s.rhat > highest_rhat && (high++ == 0 || s.rhat > highest->rhat)) highest = &s;
    if (least_ess(s) < enough && (low++ == 0 || least_ess(s) < least_ess(*lowest))) lowest = &s;
    if (std::isnan(s.ess_bulk) && undefined == nullptr) undefined = &s;
  }
  const std::size_t n = rows.size();
  if (highest != nullptr) {
    found.push_back(
        {join({"R-hat is above 1.01 for ", high, " of ", n, " parameters (",
               fixed(highest->rhat, 3), " for ", highest->name, "): the chains do not agree yet."}),
         hopeful ? "Use more warm-up and more draws." : ""});
  }
  if (lowest != nullptr) {
    found.push_back({join({"The effective sample size (ESS) is low, under ", enough, ", for ", low,
                           " of ", n, " parameters (", fixed(least_ess(*lowest), 0), " for ",
                           lowest->name, "): their estimates are rough."}),
                     hopeful ? "Use more draws." : ""});
  }
  if (undefined != nullptr) {
    found.push_back({join({"R-hat and ESS are undefined for ", undefined->name,
                           ": its draws are constant, not finite or too few."})});
  }
}

}  // namespace detail
}  // namespace fmala
