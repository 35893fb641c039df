#pragma once

#include "fmala/output/figure.hpp"
#include "fmala/run/fit.hpp"

namespace fmala {

/// A row of trace, autocorrelation and rank plots for each name; for the first six kept values if
/// there are no names. Chains that agree have flat, overlapping rank plots.
inline Figure diagnostic_figure(const Fit& fit, std::vector<std::string> names = {}) {
  if (names.empty())
    names.assign(fit.names().begin(),
                 fit.names().begin() + std::min<Index>(6, detail::count(fit.names())));
  Figure figure{.columns = 3, .panel_width = 360, .panel_height = 220};
  for (const std::string& name : names) {
    const Matrix draws = fit.variable(name);
    Matrix ranks(draws.rows(), draws.cols());
    const bool finite = detail::all_finite(detail::all(draws));
    if (finite) {
      detail::assign_ranks(detail::ascending(draws), ranks, [&](Index twice) {
        return static_cast<double>(twice - 1) / static_cast<double>(2 * draws.size());
      });
    }
    Panel trace{name, {"draw"}, {"value"}};
    Panel memory{name, {"lag"}, {.label = "autocorrelation", .max = 1}};
    Panel spread{
        name, {"rank among all chains", false, 0, 1}, {.label = "relative frequency", .min = 0}};
    for (Index k = 0; k < draws.cols(); ++k) {
      const auto add = [&](Panel& panel, detail::Values y, double first, double spacing) {
        Series series{detail::join({"chain ", k + 1}), {}, {y.begin(), y.end()}};
        for (Index i = 0; i < detail::count(y); ++i)
          series.x.push_back(first + spacing * static_cast<double>(i));
        panel.series.push_back(std::move(series));
      };
      constexpr double bins = 20;
      Vector frequency = detail::filled(static_cast<Index>(bins));
      for (Index i = 0; i < draws.rows() && finite; ++i)
        frequency[static_cast<Index>(ranks(i, k) * bins)] +=
            bins / static_cast<double>(draws.rows());
      const detail::Values own = detail::column(draws, k);
      Matrix alone(draws.rows(), 1);
      std::copy(own.begin(), own.end(), alone.data());
      add(trace, own, 1, 1);
      add(memory, detail::all(autocorrelation(alone, std::min<Index>(60, draws.rows() - 1))), 0, 1);
      add(spread, detail::all(frequency), 0.5 / bins, 1 / bins);
    }
    figure.panels.insert(figure.panels.end(),
                         {std::move(trace), std::move(memory), std::move(spread)});
  }
  return figure;
}

/// Writes `diagnostic_figure` as SVG, replacing a file at `path`.
inline void plot_diagnostics(const Fit& fit, const std::filesystem::path& path,
                             std::vector<std::string> names = {}) {
  write_svg(diagnostic_figure(fit, std::move(names)), path);
}

}  // namespace fmala
