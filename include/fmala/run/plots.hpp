#pragma once

#include "fmala/output/figure.hpp"
#include "fmala/run/fit.hpp"

namespace fmala {

namespace detail {

/// `draws_of` gives a column for each chain.
inline Figure diagnostics_of(const std::vector<std::string>& names,
                             const std::function<Matrix(const std::string&)>& draws_of) {
  Figure figure{.columns = 3, .panel_width = 360, .panel_height = 220};
  for (const std::string& name : names) {
    const Matrix draws = draws_of(name);
    Matrix ranks(draws.rows(), draws.cols());
    const bool finite = all_finite(all(draws));
    if (finite) {
      assign_ranks(ascending(draws), ranks, [&](Index twice) {
        return static_cast<double>(twice - 1) / static_cast<double>(2 * draws.size());
      });
    }
    Panel trace{name, {"draw"}, {"value"}};
    Panel memory{name, {"lag"}, {.label = "autocorrelation", .max = 1}};
    Panel spread{
        name, {"rank among all chains", false, 0, 1}, {.label = "relative frequency", .min = 0}};
    for (Index k = 0; k < draws.cols(); ++k) {
      const auto add = [&](Panel& panel, Values y, double first, double spacing) {
        Series series{join({"chain ", k + 1}), {}, {y.begin(), y.end()}};
        for (Index i = 0; i < count(y); ++i)
          series.x.push_back(first + spacing * static_cast<double>(i));
        panel.series.push_back(std::move(series));
      };
      constexpr double bins = 20;
      Vector frequency = filled(static_cast<Index>(bins));
      for (Index i = 0; i < draws.rows() && finite; ++i)
        frequency[static_cast<Index>(ranks(i, k) * bins)] +=
            bins / static_cast<double>(draws.rows());
      const Values own = column(draws, k);
      Matrix alone(draws.rows(), 1);
      std::copy(own.begin(), own.end(), alone.data());
      add(trace, own, 1, 1);
      add(memory, all(autocorrelation(alone, std::min<Index>(60, draws.rows() - 1))), 0, 1);
      add(spread, all(frequency), 0.5 / bins, 1 / bins);
    }
    figure.panels.insert(figure.panels.end(),
                         {std::move(trace), std::move(memory), std::move(spread)});
  }
  return figure;
}

}  // namespace detail

/// A row of trace, autocorrelation and rank plots for each name; for the first six kept values if
/// there are no names. Chains that agree have flat, overlapping rank plots.
inline Figure diagnostic_figure(const Fit& fit, std::vector<std::string> names = {}) {
  if (names.empty())
    names.assign(fit.names().begin(),
                 fit.names().begin() + std::min<Index>(6, detail::count(fit.names())));
  return detail::diagnostics_of(names, [&](const std::string& name) { return fit.variable(name); });
}

/// Writes `diagnostic_figure` as SVG, replacing a file at `path`.
inline void plot_diagnostics(const Fit& fit, const std::filesystem::path& path,
                             std::vector<std::string> names = {}) {
  write_svg(diagnostic_figure(fit, std::move(names)), path);
}

}  // namespace fmala
