#pragma once

#include <fmala/diagnostics/summary.hpp>

#include "formula/figures/drawing.hpp"

namespace fmala::formula::detail {

/// A coefficient, which is drawn times `per`.
struct Interval {
  const Statistics* row;
  double per;
};

inline Drawing draw_intervals(const std::vector<Interval>& intervals, const std::string& label,
                              bool of_coefficients = true) {
  std::size_t longest = 0;
  const Axis axis;
  for (const Interval& interval : intervals) longest = std::max(longest, interval.row->name.size());
  const double left = 20 + 7.5 * static_cast<double>(longest);
  const double right = left + 440;
  const double bottom = 40 + 26 * static_cast<double>(intervals.size());
  fmala::detail::Scale x(axis, left, right);
  for (const auto& [row, per] : intervals)
    x.include({of_coefficients ? 0 : row->median, per * row->q05, per * row->q95});
  x.settle(0.05);
  Drawing drawing(right + 380, bottom + 48);
  drawing.text((left + right) / 2, 20, "middle", of_coefficients ? "Coefficients" : "Effects",
               "font-weight='bold'");
  drawing.text(right + 12, 20, "start", "median (90% interval)");
  drawing.text((left + right) / 2, bottom + 37, "middle", label);
  for (const auto& [tick, text] : x.ticks()) {
    drawing.path(join({"M", x(tick), " 30V", bottom}),
                 tick == 0 ? "stroke='#555'" : "stroke='#e6e6e6'");
    drawing.text(x(tick), bottom + 17, "middle", text);
  }
  double y = 22;
  for (const auto& [row, per] : intervals) {
    y += 26;
    drawing.text(left - 8, y + 4, "end", row->name);
    drawing.path(join({"M", x(per * row->q05), " ", y, "H", x(per * row->q95)}),
                 "stroke='#0072b2' stroke-width='2.5'");
    drawing.path(join({"M", x(per * row->median), " ", y, "h0"}),
                 "stroke='#0072b2' stroke-width='9' stroke-linecap='round'");
    drawing.text(right + 12, y + 4, "start",
                 join({number(per * row->median, 3), " (", number(per * row->q05, 3), " to ",
                       number(per * row->q95, 3), ")",
                       per == 1 ? "" : ", for a rise of " + number(per, 3)}));
  }
  return drawing;
}

}  // namespace fmala::formula::detail
