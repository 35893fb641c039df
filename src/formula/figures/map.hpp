#pragma once

#include <set>

#include "formula/figures/drawing.hpp"

namespace fmala::formula::detail {

/// One value for each cell of a lattice, down its columns, with the first row at the bottom.
class Map {
 public:
  struct Side {
    std::string name;
    std::vector<double> positions;  ///< evenly spaced
    bool dates = false;
  };

  Map(Side rows, Side columns, bool square_cells = true)
      : row_steps_(std::move(rows)),
        column_steps_(std::move(columns)),
        rows_(std::ssize(row_steps_.positions)),
        columns_(std::ssize(column_steps_.positions)),
        row_stride_(1 + rows_ / most_drawn),
        column_stride_(1 + columns_ / most_drawn),
        width_(square_cells
                   ? std::clamp(460.0 * static_cast<double>(columns_) / static_cast<double>(rows_),
                                120.0, 720.0)
                   : 720),
        height_(square_cells ? std::clamp(width_ * static_cast<double>(rows_) /
                                              static_cast<double>(columns_),
                                          120.0, 460.0)
                             : 460) {}

  double width() const { return width_ + 184; }
  double height() const { return height_ + 80; }

  /// Values on either side of zero get colours on either side of white, over at least this reach.
  void draw(Drawing& drawing, double top, const std::string& title,
            const std::vector<double>& values, bool signed_values, double least_reach = 0) const {
    auto [low, high] = std::pair(*std::min_element(values.begin(), values.end()),
                                 *std::max_element(values.begin(), values.end()));
    if (signed_values) low = -(high = std::max({high, -low, least_reach}));
    const double bottom = top + 30 + height_;
    const double across = width_ / static_cast<double>(columns_);
    const double up = height_ / static_cast<double>(rows_);
    std::vector<std::string> cells(shades);
    for (Index j = 0; j < columns_; j += column_stride_) {
      for (Index i = 0; i < rows_; i += row_stride_) {
        const double share = (values[j * rows_ + i] - low) / (high - low);
        const double wide = across * static_cast<double>(std::min(column_stride_, columns_ - j));
        cells[share > 0
                  ? std::min<std::size_t>(static_cast<std::size_t>(share * shades), shades - 1)
                  : 0] +=
            join({"M", number(left + across * static_cast<double>(j), 5), " ",
                  number(bottom - up * static_cast<double>(i), 5), "h", number(wide, 4), "v-",
                  number(up * static_cast<double>(std::min(row_stride_, rows_ - i)), 4), "h-",
                  number(wide, 4), "z"});
      }
    }
    for (std::size_t k = 0; k < shades; ++k) {
      const std::string bar =
          join({"M", left + width_ + 16, " ", bottom - height_ * static_cast<double>(k) / shades,
                "h16v-", height_ / shades, "h-16z"});
      drawing.path(cells[k] + bar,
                   join({"shape-rendering='crispEdges' fill='",
                         colour((static_cast<double>(k) + 0.5) / shades, signed_values), "'"}));
    }
    drawing.text(left + width_ / 2, top + 20, "middle", title, "font-weight='bold'");
    drawing.text(left + width_ / 2, bottom + 37, "middle", column_steps_.name);
    drawing.text(height_ / 2 - bottom, 16, "middle", row_steps_.name, "transform='rotate(-90)'");
    for_ticks(column_steps_, width_, [&](double at, const std::string& text) {
      drawing.text(left + at, bottom + 17, "middle", text);
    });
    for_ticks(row_steps_, height_, [&](double at, const std::string& text) {
      drawing.text(left - 6, bottom - at + 4, "end", text);
    });
    for_ticks(
        {"", {low, high}}, height_,
        [&](double at, const std::string& text) {
          drawing.text(left + width_ + 38, bottom - at + 4, "start", text);
        },
        0);
  }

  /// A dot at each pair of coordinates.
  void mark_sites(Drawing& drawing, double top,
                  const std::set<std::pair<double, double>>& sites) const {
    constexpr std::size_t many = 1000;  // so many dots of the usual size would hide the field
    const auto share = [](const Side& side, double value) {
      const std::vector<double>& at = side.positions;
      return ((value - at[0]) / (at[1] - at[0]) + 0.5) / static_cast<double>(at.size());
    };
    std::string dots;
    for (const auto& [x, y] : sites)
      dots += join({"M", fixed(left + width_ * share(column_steps_, x), 1), " ",
                    fixed(top + 30 + height_ * (1 - share(row_steps_, y)), 1), "h0"});
    drawing.path(dots, join({"stroke='#222' stroke-linecap='round' stroke-width='",
                             sites.size() > many ? 1 : 3, "'"}));
  }

 private:
  static constexpr Index most_drawn = 400;  // cells along a side
  static constexpr double left = 84;
  static constexpr std::size_t shades = 41;

  template <class Mark>
  static void for_ticks(const Side& side, double length, Mark mark, double margin = 0.5) {
    const Axis axis{.dates = side.dates};
    const std::vector<double>& positions = side.positions;
    fmala::detail::Scale scale(axis, 0, length);
    scale.include(positions);
    scale.settle(margin / std::max(static_cast<double>(positions.size()) - 1, 1.0));
    for (const auto& [tick, text] : scale.ticks()) mark(scale(tick), text);
  }

  /// Blue through white to vermilion, or white to dark green.
  static std::string colour(double share, bool signed_values) {
    using Colour = std::array<double, 3>;
    const Colour end = !signed_values ? Colour{0, 80, 60}
                       : share < 0.5  ? Colour{0, 80, 150}
                                      : Colour{185, 60, 0};
    const double strength = signed_values ? std::abs(2 * share - 1) : share;
    const auto channel = [&](std::size_t k) {
      return fmala::detail::nearest_index(250 + strength * (end[k] - 250));
    };
    return join({"rgb(", channel(0), ",", channel(1), ",", channel(2), ")"});
  }

  Side row_steps_, column_steps_;
  Index rows_, columns_, row_stride_, column_stride_;
  double width_, height_;
};

}  // namespace fmala::formula::detail
