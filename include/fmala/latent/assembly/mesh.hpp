#pragma once

#include "fmala/latent/assembly/field_mesh.hpp"

namespace fmala::detail {

/// A lattice of square cells over some sites, and of ever larger ones around them. Its nodes are
/// numbered with y the faster.
class Mesh final : public FieldMesh {
 public:
  /// So many `cells` span the sites' longer side. With 0 they are as release b546194 chose them,
  /// and
  /// fewer for more `times`.
  [[gnu::cold]] Mesh(const Vector& x, const Vector& y, Index cells, Index times = 1)
      : FieldMesh(x, y) {
    if (cells != 0 && (cells < fewest_cells || cells > most_cells))
      fail({"fmala::latent: spde has ", cells, " cells along its longer side; it takes from ",
            fewest_cells, " to ", most_cells});

    if (cells == 0) cells = usual_cells(count(distinct_sites(x, y)), least_total, times);
    cell_ = longest_ / static_cast<double>(cells);
    lines_ = {lay_lines(low_[0], high_[0]), lay_lines(low_[1], high_[1])};
  }

  Index nodes() const override { return count(lines_[0]) * count(lines_[1]); }
  /// The coordinates of the lines across x or y.
  const std::vector<double>& lines(int axis) const { return lines_.at(axis); }

  std::vector<double> shown_lines(int axis) const override {
    return {lines(axis).begin() + margin_, lines(axis).end() - margin_};
  }

  Zone zone_of(double x, double y) const override {
    const auto is_beyond = [&](Index skipped) {
      const auto in_one = [&](const std::vector<double>& own, double value) {
        return value < own[skipped] || value > own[own.size() - 1 - skipped];
      };
      return in_one(lines_[0], x) || in_one(lines_[1], y);
    };
    return is_beyond(0) ? Zone::outside : is_beyond(margin_ - 1) ? Zone::coarse : Zone::fine;
  }

  std::array<Forms::Entry, 4> at(double x, double y) const override {
    const auto [column, u] = locate(lines_[0], x);
    const auto [row, v] = locate(lines_[1], y);
    const Index height = count(lines_[1]), first = column * height + row;
    return {{{first, (1 - u) * (1 - v)},
             {first + 1, (1 - u) * v},
             {first + height, u * (1 - v)},
             {first + height + 1, u * v}}};
  }

  [[gnu::cold]] std::vector<std::string> labels() const override {
    std::vector<std::string> all;
    for (const double x : lines_[0]) {
      for (const double y : lines_[1]) all.push_back(label_of(x, y));
    }
    return all;
  }

  [[gnu::cold]] Part part(double scale) const override {
    const auto inner = [&](int axis) { return count(lines(axis)) - 2 * margin_ - 1; };
    Part part = named_part(join({"spde: ", inner(0), " by ", inner(1), " cells of ",
                                 number(cell_, 3), ", and larger ones around them"}));
    make_matern(side(lines_[1]), side(lines_[0]), cell_, longest_, scale, part);
    return part;
  }

 private:
  static constexpr double growth = 1.8;  // of each outer cell over the one before

  static constexpr double least_total = 1600;  // of the cells that are chosen

  [[gnu::cold]] std::vector<double> lay_lines(double low, double high) {
    constexpr double rounding = 1e-9;
    const Index cells =
        std::max<Index>(1, nearest_index(std::ceil((high - low) / cell_ - rounding)));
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

  Index margin_ = 0;  // so many lines at each end are beyond the sites
  std::array<std::vector<double>, 2> lines_;
};

}  // namespace fmala::detail
