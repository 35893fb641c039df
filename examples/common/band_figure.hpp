#pragma once

#include <fmala/diagnostics/summary.hpp>
#include <fmala/output/figure.hpp>

namespace example {

/// The geometric mean and 90% band of exp(scale x), for the path x in the last `length` rows.
/// `days` are its dates, if they are known.
inline fmala::Figure path_figure(const fmala::Summary& all, fmala::Index length, double scale,
                                 fmala::Panel panel, const std::vector<double>& days) {
  if (!days.empty()) panel.x = {.label = "date", .dates = true};
  fmala::Series band{.label = "90% band", .mark = fmala::Mark::band, .colour = 0};
  fmala::Series centre{.label = "posterior geometric mean", .colour = 0};
  const auto* row = all.rows.data() + (std::ssize(all.rows) - length);
  for (fmala::Index t = 0; t < length; ++t, ++row) {
    band.x.push_back(days.empty() ? static_cast<double>(t + 1) : days[t]);
    band.y.push_back(std::exp(scale * row->q05));
    band.upper.push_back(std::exp(scale * row->q95));
    centre.y.push_back(std::exp(scale * row->mean));
  }
  centre.x = band.x;
  panel.series = {std::move(band), std::move(centre)};
  return {.panels = {std::move(panel)}, .panel_width = 900, .panel_height = 340};
}

}  // namespace example
