#pragma once

#include <fmala/latent/model.hpp>
#include <fmala/run/fit.hpp>

#include "formula/figures/intervals.hpp"

namespace fmala::formula::detail {

/// What the terms draw from, and the panels that share a figure.
struct Figures {
  const latent::Model& model;
  const Fit& fit;
  const Summary& all;                          ///< with a row for every reported value
  std::span<const double> responses{};         ///< with the censored ones drawn within their bounds
  std::map<std::string, std::string> drawn{};  ///< SVG, by name
  std::string prefix{};  ///< of the names in the predictor that is being drawn
  std::vector<Interval> coefficients{};
  std::vector<Panel> over_time{}, smooths{};

  /// Of so many values, from the `first` on.
  std::span<const Statistics> rows(Index first, std::size_t size) const {
    return std::span(all.rows).subspan(first, size);
  }

  std::string effect_label() const { return "effect on " + prefix + "eta"; }

  void add(const std::string& name, const Figure& figure) {
    drawn[name] = fmala::detail::SvgWriter(figure).svg();
  }

  /// Draws those that several terms share.
  void finish() {
    if (!coefficients.empty())
      drawn["coefficients"] =
          draw_intervals(coefficients, "change in eta, for a level or for one sd of a number")
              .svg();
    if (!over_time.empty())
      add("time", {.panels = over_time, .panel_width = 900, .panel_height = 260});
    if (!smooths.empty())
      add("smooths", {.panels = smooths, .columns = smooths.size() > 1 ? 2 : 1});
  }
};

}  // namespace fmala::formula::detail
