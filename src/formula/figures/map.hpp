#pragma once

#include "formula/figures/drawing.hpp"
#include "formula/steps.hpp"

namespace fmala::formula::detail {

/// One value for each cell of a lattice, down its columns, with the first row at the bottom.
class Map {
 public:
  Map(const Steps& rows, const Steps& columns)
      : row_steps_(rows),
        column_steps_(columns),
        rows_(std::ssize(rows.labels)),
        columns_(std::ssize(columns.labels)),
        stride_(1 + std::max(rows_, columns_) / 400),
        width_(std::clamp(460.0 * static_cast<double>(columns_) / static_cast<double>(rows_), 120.0,
                          720.0)),
        height_(std::clamp(width_ * static_cast<double>(rows_) / static_cast<double>(columns_),
                           120.0, 460.0)) {}

  double width() const { return width_ + 170; }
  double height() const { return height_ + 80; }

  /// Values on either side of zero get colours on either side of white.
  void draw(Drawing& drawing, double top, const std::string& title,
            const std::vector<double>& values, bool signed_values) const {
    auto [low, high] = std::pair(*std::min_element(values.begin(), values.end()),
                                 *std::max_element(values.begin(), values.end()));
    if (signed_values) low = -(high = std::max(high, -low));
    const double bottom = top + 30 + height_;
    const double across = width_ / static_cast<double>(columns_);
    const double up = height_ / static_cast<double>(rows_);
    std::vector<std::string> cells(shades);
    for (Index j = 0; j < columns_; j += stride_) {
      for (Index i = 0; i < rows_; i += stride_) {
        const double share = (values[j * rows_ + i] - low) / (high - low);
        const double wide = across * static_cast<double>(std::min(stride_, columns_ - j));
        cells[share > 0
                  ? std::min<std::size_t>(static_cast<std::size_t>(share * shades), shades - 1)
                  : 0] +=
            join({"M", number(left + across * static_cast<double>(j), 5), " ",
                  number(bottom - up * static_cast<double>(i), 5), "h", number(wide, 4), "v-",
                  number(up * static_cast<double>(std::min(stride_, rows_ - i)), 4), "h-",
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
    for_ticks(column_steps_.positions, width_, [&](double at, const std::string& text) {
      drawing.text(left + at, bottom + 17, "middle", text);
    });
    for_ticks(row_steps_.positions, height_, [&](double at, const std::string& text) {
      drawing.text(left - 6, bottom - at + 4, "end", text);
    });
    for_ticks(
        {low, high}, height_,
        [&](double at, const std::string& text) {
          drawing.text(left + width_ + 38, bottom - at + 4, "start", text);
        },
        0);
  }

 private:
  static constexpr double left = 70;
  static constexpr std::size_t shades = 41;

  template <class Mark>
  static void for_ticks(const std::vector<double>& positions, double length, Mark mark,
                        double margin = 0.5) {
    const Axis axis;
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
      return std::lround(250 + strength * (end[k] - 250));
    };
    return join({"rgb(", channel(0), ",", channel(1), ",", channel(2), ")"});
  }

  const Steps& row_steps_;
  const Steps& column_steps_;
  Index rows_, columns_, stride_;
  double width_, height_;
};

}  // namespace fmala::formula::detail
