#pragma once

#include "formula/figures/intervals.hpp"
#include "formula/figures/map.hpp"
#include "formula/model.hpp"

// The figures of a fit's coefficients and components. `all` has a row for every reported value.
namespace fmala::formula::detail {

/// Slopes are drawn for one sd of their predictors, so that they share an axis in any units.
inline void write_coefficients(const Design& d, const Summary& all,
                               const std::filesystem::path& path) {
  std::vector<Index> rows(d.response.values.size());
  std::iota(rows.begin(), rows.end(), 0);
  std::vector<Interval> intervals;
  const Statistics* row = all.rows.data() + (d.intercept ? 1 : 0);
  for (const Predictor& x : d.predictors) {
    const bool binary =
        std::all_of(x.values.begin(), x.values.end(), [](double v) { return v == 0 || v == 1; });
    intervals.push_back(
        {row++, binary ? 1 : fmala::detail::Spread(fmala::detail::to_vector(x.values), rows).sd});
  }
  if (!intervals.empty()) {
    draw_intervals(intervals, "change in eta, for a level or for one sd of a number").write(path);
  } else if (d.intercept) {
    draw_intervals({{all.rows.data(), 1}}, "eta").write(path);
  }
}

inline void write_series(const Design& d, const latent::Model& model, const Summary& all,
                         const std::filesystem::path& path) {
  Figure figure{.panel_width = 900, .panel_height = 260};
  for (const TimeSeries& series : d.series) {
    Series band{.label = "90% band", .x = series.times.positions, .mark = Mark::band, .colour = 0};
    Series centre{.label = "posterior mean", .x = band.x, .colour = 0};
    for (const Index i : model.indices(series.kind + '_' + series.name)) {
      band.y.push_back(all.rows[i].q05);
      band.upper.push_back(all.rows[i].q95);
      centre.y.push_back(all.rows[i].mean);
    }
    figure.panels.push_back({series.kind + '(' + series.name + ')',
                             {.label = series.name, .dates = series.times.dates},
                             {"effect on eta"},
                             {std::move(band), std::move(centre)}});
  }
  if (!figure.panels.empty()) write_svg(figure, path);
}

inline void write_map(const Design& d, const latent::Model& model, const Summary& all,
                      const std::filesystem::path& path) {
  if (!d.lattice) return;
  std::vector<double> means;
  std::vector<double> sds;
  for (const Index i : model.indices("matern")) {
    means.push_back(all.rows[i].mean);
    sds.push_back(all.rows[i].sd);
  }
  const Map map(d.lattice->rows, d.lattice->columns);
  Drawing drawing(map.width(), 2 * map.height());
  map.draw(drawing, 0, "Posterior mean of the field", means, true);
  map.draw(drawing, map.height(), "Posterior sd of the field", sds, false);
  drawing.write(path);
}

}  // namespace fmala::formula::detail
