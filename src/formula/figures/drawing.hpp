#pragma once

#include <fmala/diagnostics/summary.hpp>
#include <fmala/output/figure.hpp>

#include "formula/design.hpp"

// The two kinds of figure that Figure does not draw: named intervals, and maps.
namespace fmala::formula::detail {

using fmala::detail::fixed;
using fmala::detail::join;
using fmala::detail::number;

class Drawing {
 public:
  Drawing(double width, double height)
      : svg_(join({"<svg xmlns='http://www.w3.org/2000/svg' width='", width, "' height='", height,
                   "' viewBox='0 0 ", width, " ", height,
                   "' font-family='Helvetica,Arial,sans-serif' font-size='13'>\n<rect width='100%' "
                   "height='100%' fill='white'/>\n"})) {}

  void text(double x, double y, const char* anchor, const std::string& content,
            std::string_view attributes = "") {
    svg_ += join({"<text x='", fixed(x, 1), "' y='", fixed(y, 1), "' text-anchor='", anchor, "' ",
                  attributes, ">", fmala::detail::xml_text(content), "</text>\n"});
  }
  void path(const std::string& steps, std::string_view attributes) {
    svg_ += join({"<path d='", steps, "' ", attributes, "/>\n"});
  }
  void write(const std::filesystem::path& path) const {
    fmala::detail::replace_file(path, svg_ + "</svg>\n");
  }

 private:
  std::string svg_;
};

/// A coefficient, which is drawn times `per`.
struct Interval {
  const Statistics* row;
  double per;
};

inline Drawing draw_intervals(const std::vector<Interval>& intervals, const std::string& label) {
  std::size_t longest = 0;
  const Axis axis;
  for (const Interval& interval : intervals) longest = std::max(longest, interval.row->name.size());
  const double left = 20 + 7.5 * static_cast<double>(longest);
  const double right = left + 440;
  const double bottom = 40 + 26 * static_cast<double>(intervals.size());
  fmala::detail::Scale x(axis, left, right);
  for (const auto& [row, per] : intervals) x.include({0, per * row->q05, per * row->q95});
  x.settle(0.05);
  Drawing drawing(right + 250, bottom + 48);
  drawing.text((left + right) / 2, 20, "middle", "Coefficients", "font-weight='bold'");
  drawing.text(right + 12, 20, "start", "median (90% interval), per unit");
  drawing.text((left + right) / 2, bottom + 37, "middle", label);
  for (const auto& [tick, text] : x.ticks()) {
    drawing.path(join({"M", x(tick), " 30V", bottom}),
                 tick == 0 ? "stroke='#555'" : "stroke='#e6e6e6'");
    drawing.text(x(tick), bottom + 17, "middle", text);
  }
  double y = 22;
  for (const auto& [row, per] : intervals) {
    y += 26;
    drawing.text(left - 8, y + 4, "end", row->name);
    drawing.path(join({"M", x(per * row->q05), " ", y, "H", x(per * row->q95)}),
                 "stroke='#0072b2' stroke-width='2.5'");
    drawing.path(join({"M", x(per * row->median), " ", y, "h0"}),
                 "stroke='#0072b2' stroke-width='9' stroke-linecap='round'");
    drawing.text(right + 12, y + 4, "start",
                 join({number(row->median, 3), " (", number(row->q05, 3), " to ",
                       number(row->q95, 3), ")"}));
  }
  return drawing;
}

/// One value for each cell of a lattice, down its columns, with the first row at the bottom.
class Map {
 public:
  explicit Map(const Lattice& lattice)
      : lattice_(lattice),
        rows_(std::ssize(lattice.rows.labels)),
        columns_(std::ssize(lattice.columns.labels)),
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
    drawing.text(left + width_ / 2, bottom + 37, "middle", lattice_.column_name);
    drawing.text(height_ / 2 - bottom, 16, "middle", lattice_.row_name, "transform='rotate(-90)'");
    for_ticks(lattice_.columns.positions, width_, [&](double at, const std::string& text) {
      drawing.text(left + at, bottom + 17, "middle", text);
    });
    for_ticks(lattice_.rows.positions, height_, [&](double at, const std::string& text) {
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

  const Lattice& lattice_;
  Index rows_, columns_, stride_;
  double width_, height_;
};

}  // namespace fmala::formula::detail
