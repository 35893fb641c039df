#pragma once

#include <set>
#include "fmala/latent/assembly/lattice.hpp"

namespace fmala::detail {

/// The nodes from which a field at any coordinates is interpolated.
class FieldMesh {
 public:
  static constexpr Index fewest_cells = 4, most_cells = 400;

  /// Where a point is: in a cell as fine as the sites' own, in a coarser one, or beyond them all.
  enum class Zone { fine, coarse, outside };

  virtual ~FieldMesh() = default;

  virtual Index nodes() const = 0;
  /// The nodes around a point that is not outside, with their weights.
  virtual std::array<Forms::Entry, 4> at(double x, double y) const = 0;
  virtual Zone zone_of(double x, double y) const = 0;
  /// Evenly spaced over the sites, for a figure.
  [[gnu::cold]] virtual std::vector<double> shown_lines(int axis) const {
    constexpr double most_shown = 120, fewest_shown = 40;
    const double step = std::clamp(cell_, longest_ / most_shown, longest_ / fewest_shown);
    std::vector<double> lines{low_.at(axis)};
    while (lines.size() < 2 || lines.back() < high_.at(axis)) lines.push_back(lines.back() + step);
    return lines;
  }
  virtual std::vector<std::string> labels() const = 0;
  /// With no loadings, for a predictor of this scale.
  virtual Part part(double scale) const = 0;

 protected:
  /// The edge is at least so many of the sites' longer sides away. It then changes the sd at a site
  /// by under a tenth, for any range up to that distance.
  static constexpr double reach = 2;

  [[gnu::cold]] FieldMesh(const Vector& x, const Vector& y) {
    for (const int axis : {0, 1}) {
      const Values own = all(axis == 0 ? x : y);
      const auto [least, greatest] = std::minmax_element(own.begin(), own.end());
      low_.at(axis) = *least;
      high_.at(axis) = *greatest;
    }
    longest_ = std::max(high_[0] - low_[0], high_[1] - low_[1]);
    if (!(longest_ > 0 && longest_ < infinity))
      fail({"fmala::latent: all the sites of spde are at one place; remove the term"});
  }

  using Sites = std::set<std::pair<double, double>>;

  [[gnu::cold]] static Sites distinct_sites(const Vector& x, const Vector& y) {
    Sites sites;
    for (Index i = 0; i < x.size(); ++i) sites.emplace(x[i], y[i]);
    return sites;
  }

  /// With so many cells to a site, the fitted values are within a tenth of an sd of the exact
  /// process's. A factorisation's cost grows with the cube of the times.
  static constexpr double cells_per_site = 10, most_over_time = 3000;

  /// Along the longer side of an even lattice that has at `least` so many in all.
  [[gnu::cold]] Index usual_cells(Index sites, double least, Index times) const {
    constexpr double most = 10'000, least_over_time = 144;
    const double aspect = std::min(high_[0] - low_[0], high_[1] - low_[1]) / longest_;
    double total = std::clamp(cells_per_site * static_cast<double>(sites), least, most);
    if (times > 1)
      total =
          std::min(total, std::max(most_over_time / static_cast<double>(times), least_over_time));
    return nearest_index(
        std::min<double>(std::sqrt(total / aspect), std::min<double>(most_cells, total / 8)));
  }

  /// Ten digits tell apart the lines of a small plot in a national grid.
  [[gnu::cold]] static std::string label_of(double x, double y, int digits = 10) {
    return number(x, digits) + ',' + number(y, digits);
  }

  /// Before its prior.
  [[gnu::cold]] Part named_part(std::string description) const {
    constexpr double fewest_in_range = 3;  // cells
    Part part(std::move(description), nodes());
    part.report_unknowns();
    part.arrays = {{"spde", labels()}};
    part.has_mesh = true;
    part.review = [cell = cell_, cells = nearest_index(longest_ / cell_)](const double* means) {
      if (!(means[1] < fewest_in_range * cell)) return Warning();
      return Warning{join({"The range of spde, about ", number(means[1], 3),
                           ", is under three of its cells, which are ", number(cell, 3),
                           " wide. The lattice is too coarse for this field."}),
                     cells < most_cells ? join({"Give it more than cells = ", cells, "."})
                                        : "Give each cluster of sites a model of its own."};
    };
    return part;
  }

  std::array<double, 2> low_{}, high_{};  // of the sites
  double longest_ = 0, cell_ = 0;         // the second is the finest
};

}  // namespace fmala::detail
