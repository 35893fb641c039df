#pragma once

#include <set>

#include "fmala/latent/assembly/lattice.hpp"

namespace fmala::detail {

/// A lattice of square cells over some sites, and of ever larger ones around them. Its nodes are
/// numbered with y the faster.
class Mesh {
 public:
  static constexpr Index fewest_cells = 4, most_cells = 400;

  /// So many `cells` span the sites' longer side. With 0 they are chosen, and fewer for more
  /// `times`.
  [[gnu::cold]] Mesh(const Vector& x, const Vector& y, Index cells, Index times = 1) {
    if (cells != 0 && (cells < fewest_cells || cells > most_cells))
      fail({"fmala::latent: spde has ", cells, " cells along its longer side; it takes from ",
            fewest_cells, " to ", most_cells});
    const auto [left, right] = std::minmax_element(x.data(), x.data() + x.size());
    const auto [bottom, top] = std::minmax_element(y.data(), y.data() + y.size());
    longest_ = std::max(*right - *left, *top - *bottom);
    if (!(longest_ > 0 && longest_ < infinity))
      fail({"fmala::latent: all the sites of spde are at one place; remove the term"});
    if (cells == 0)
      cells = usual_cells(x, y, std::min(*right - *left, *top - *bottom) / longest_, times);
    cell_ = longest_ / static_cast<double>(cells);
    lines_ = {lay_lines(*left, *right), lay_lines(*bottom, *top)};
  }

  double cell() const { return cell_; }
  Index cells() const { return std::lround(longest_ / cell_); }
  Index nodes() const { return count(lines_[0]) * count(lines_[1]); }
  /// The coordinates of the lines across x or y, and how many at each end are beyond the sites.
  const std::vector<double>& lines(int axis) const { return lines_.at(axis); }
  Index margin() const { return margin_; }

  /// The four nodes around a point of the lattice, with their weights.
  std::array<Forms::Entry, 4> at(double x, double y) const {
    const auto [column, u] = locate(lines_[0], x);
    const auto [row, v] = locate(lines_[1], y);
    const Index height = count(lines_[1]), first = column * height + row;
    return {{{first, (1 - u) * (1 - v)},
             {first + 1, (1 - u) * v},
             {first + height, u * (1 - v)},
             {first + height + 1, u * v}}};
  }

  [[gnu::cold]] std::vector<std::string> labels() const {
    constexpr int digits = 10;  // tells apart the lines of a small plot in a national grid
    std::vector<std::string> all;
    for (const double x : lines_[0]) {
      for (const double y : lines_[1]) all.push_back(number(x, digits) + ',' + number(y, digits));
    }
    return all;
  }

  /// With no loadings, for a predictor of this scale.
  [[gnu::cold]] Part part(double scale) const {
    constexpr double fewest_in_range = 3;  // cells
    const auto inner = [&](int axis) { return count(lines(axis)) - 2 * margin_ - 1; };
    Part part(join({"spde: ", inner(0), " by ", inner(1), " cells of ", number(cell_, 3),
                    ", and larger ones around them"}),
              nodes());
    part.report_unknowns();
    part.arrays = {{"spde", labels()}};
    make_matern(side(lines_[1]), side(lines_[0]), cell_, longest_, scale, part);
    part.review = [cell = cell_, cells = cells()](const double* means) {
      if (!(means[1] < fewest_in_range * cell)) return Warning();
      return Warning{join({"The range of spde, about ", number(means[1], 3),
                           ", is under three of its cells, which are ", number(cell, 3),
                           " wide. The lattice is too coarse for this field."}),
                     join({"Give it more than cells = ", cells, "."})};
    };
    return part;
  }

 private:
  /// Each outer cell is so much wider than the one before, until the edge is so many of the longer
  /// sides away. It then changes the sd at a site by under a tenth, for any range up to that
  /// distance.
  static constexpr double growth = 1.8, reach = 2;

  /// About ten cells to a site resolve whatever the sites can show. A factorisation's cost grows
  /// with the cube of the times.
  [[gnu::cold]] static Index usual_cells(const Vector& x, const Vector& y, double aspect,
                                         Index times) {
    constexpr double per_site = 10, least = 1600, most = 10'000, most_over_time = 3000,
                     least_over_time = 144;
    std::set<std::pair<double, double>> sites;
    for (Index i = 0; i < x.size() && per_site * static_cast<double>(sites.size()) < most; ++i)
      sites.emplace(x[i], y[i]);
    double total = std::clamp(per_site * static_cast<double>(sites.size()), least, most);
    if (times > 1)
      total =
          std::min(total, std::max(most_over_time / static_cast<double>(times), least_over_time));
    return std::lround(
        std::min<double>(std::sqrt(total / aspect), std::min<double>(most_cells, total / 8)));
  }

  [[gnu::cold]] std::vector<double> lay_lines(double low, double high) {
    constexpr double rounding = 1e-9;
    const Index cells = std::max<Index>(1, std::lround(std::ceil((high - low) / cell_ - rounding)));
    const double first = low + (high - low - cell_ * static_cast<double>(cells)) / 2;
    std::vector<double> lines;
    for (Index k = 0; k <= cells; ++k) lines.push_back(first + cell_ * static_cast<double>(k));
    double gap = cell_;
    for (margin_ = 0; first - lines.front() < reach * longest_; ++margin_) {
      lines.insert(lines.begin(), lines.front() - (gap *= growth));
      lines.push_back(lines.back() + gap);
    }
    return lines;
  }

  [[gnu::cold]] LatticeSide side(const std::vector<double>& lines) const {
    std::vector<double> gaps;
    for (std::size_t k = 1; k < lines.size(); ++k)
      gaps.push_back(std::max((lines[k] - lines[k - 1]) / cell_, 1.0));
    return LatticeSide::uneven(std::move(gaps));
  }

  static std::pair<Index, double> locate(const std::vector<double>& lines, double value) {
    const Index k = std::upper_bound(lines.begin() + 1, lines.end() - 1, value) - lines.begin() - 1;
    return {k, (value - lines[k]) / (lines[k + 1] - lines[k])};
  }

  double longest_, cell_;
  Index margin_ = 0;
  std::array<std::vector<double>, 2> lines_;
};

}  // namespace fmala::detail
