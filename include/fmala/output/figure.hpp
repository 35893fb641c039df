#pragma once

#include "fmala/output/axis.hpp"
#include "fmala/output/file.hpp"
#include "fmala/output/names.hpp"

namespace fmala {

enum class Mark { line, dashes, points, line_and_points, band };

/// A point that is not finite leaves a gap.
struct Series {
  std::string label{};  ///< shown in the legend unless empty
  std::vector<double> x{};
  std::vector<double> y{};
  Mark mark = Mark::line;
  int colour = -1;              ///< into a palette of eight; by position if negative
  std::vector<double> upper{};  ///< a band runs from y up to this
};

struct Panel {
  std::string title{};
  Axis x{};
  Axis y{};
  std::vector<Series> series{};
};

/// A grid of panels, filled by rows, under one legend.
struct Figure {
  std::vector<Panel> panels{};
  int columns = 1;
  int panel_width = 440;
  int panel_height = 300;
};

namespace detail {

inline std::string xml_text(std::string_view content) {
  std::string text;
  for (const char c : as_utf8(content)) {
    text += c == '<'   ? "&lt;"
            : c == '>' ? "&gt;"
            : c == '&' ? "&amp;"
                       : std::string(1, is_control(c) ? ' ' : c);
  }
  return text;
}

class SvgWriter {
 public:
  explicit SvgWriter(const Figure& figure) : figure_(figure) {
    if (figure.columns < 1 || figure.panel_width < 120 || figure.panel_height < 120) {
      fail({"fmala::Figure: it needs at least one column, and panels of at least 120 by 120"});
    }
    const int width = figure.columns * figure.panel_width;
    const int top = legend(width);
    int index = 0;
    for (const Panel& panel : figure.panels) {
      svg_ += join({"<g transform='translate(", index % figure.columns * figure.panel_width, ",",
                    top + index / figure.columns * figure.panel_height, ")'>\n"});
      draw(panel);
      svg_ += "</g>\n";
      ++index;
    }
    const int height = top + (index + figure.columns - 1) / figure.columns * figure.panel_height;
    svg_ = join(
        {"<svg xmlns='http://www.w3.org/2000/svg' width='", width, "' height='", height,
         "' viewBox='0 0 ", width, " ", height,
         "' font-family='Helvetica,Arial,sans-serif' font-size='13'>\n<clipPath id='area'><rect ",
         area(), "/></clipPath>\n<rect width='100%' height='100%' fill='white'/>\n", svg_,
         "</svg>\n"});
  }

  const std::string& svg() const { return svg_; }

 private:
  static constexpr double left = 70;
  static constexpr double top_edge = 30;
  double right() const { return figure_.panel_width - 22; }
  double bottom() const { return figure_.panel_height - 48; }
  std::string area() const {
    return join({"x='", left, "' y='", top_edge, "' width='", right() - left, "' height='",
                 bottom() - top_edge, "'"});
  }

  /// Okabe and Ito's colours, which colour-blind readers can tell apart, and a grey.
  static const char* colour(const Panel& panel, const Series& series) {
    constexpr std::array palette{"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                 "#e69f00", "#56b4e9", "#000000", "#999999"};
    return palette[static_cast<std::size_t>(series.colour >= 0 ? series.colour
                                                               : &series - panel.series.data()) %
                   palette.size()];
  }

  void text(double x, double y, std::string_view attributes, const std::string& content) {
    svg_ += join({"<text x='", fixed(x, 1), "' y='", fixed(y, 1), "' ", attributes, ">"});
    svg_ += xml_text(content);
    svg_ += "</text>\n";
  }

  /// Returns its height.
  int legend(int width) {
    std::vector<std::string_view> listed{""};
    double x = left;
    double y = 16;
    for (const Panel& panel : figure_.panels) {
      for (const Series& series : panel.series) {
        if (std::find(listed.begin(), listed.end(), series.label) != listed.end()) continue;
        listed.push_back(series.label);
        const double needed = 48 + 7.6 * static_cast<double>(series.label.size());
        if (x > left && x + needed > width) {
          x = left;
          y += 20;
        }
        const bool band = series.mark == Mark::band;
        const std::string swatch =
            band ? join({"M", x, " ", y - 6, "h24v12h-24z"}) : join({"M", x, " ", y, "h24"});
        paint(series.mark, colour(panel, series), swatch, join({"M", x + 12, " ", y, "h0"}));
        text(x + 30, y + 4, "", series.label);
        x += needed;
      }
    }
    return listed.size() > 1 ? static_cast<int>(y) + 10 : 0;
  }

  void draw(const Panel& panel) {
    Scale x(panel.x, left, right());
    Scale y(panel.y, bottom(), top_edge);
    for (const Series& series : panel.series) {
      if (series.y.size() != series.x.size() ||
          (series.mark == Mark::band && series.upper.size() != series.x.size())) {
        fail(
            {"fmala::Figure: the coordinates of the series '", series.label, "' differ in length"});
      }
      x.include(series.x);
      y.include(series.y);
      y.include(series.upper);
    }
    x.settle(0.02);
    y.settle(0.05);

    std::string grid;
    for (const auto& [tick, label] : x.ticks()) {
      grid += join({"M", fixed(x(tick), 1), " ", top_edge, "V", bottom()});
      const double last_centre = figure_.panel_width - 4 * static_cast<double>(label.size());
      text(std::min(x(tick), last_centre), bottom() + 17, "text-anchor='middle'", label);
    }
    for (const auto& [tick, label] : y.ticks()) {
      grid += join({"M", left, " ", fixed(y(tick), 1), "H", right()});
      text(left - 6, y(tick) + 4, "text-anchor='end'", label);
    }
    svg_ += join({"<path d='", grid, "' stroke='#e6e6e6'/>\n<g clip-path='url(#area)'>\n"});
    for (const Series& series : panel.series) draw(series, colour(panel, series), x, y);
    svg_ += join({"</g>\n<rect ", area(), " fill='none' stroke='#555'/>\n"});
    text((left + right()) / 2, 20, "text-anchor='middle' font-weight='bold'", panel.title);
    text((left + right()) / 2, bottom() + 37, "text-anchor='middle'", panel.x.label);
    text(-(top_edge + bottom()) / 2, 16, "text-anchor='middle' transform='rotate(-90)'",
         panel.y.label);
  }

  void draw(const Series& series, const char* ink, const Scale& x, const Scale& y) {
    std::string path;
    std::string dots;
    const bool dotted = series.mark == Mark::points || series.mark == Mark::line_and_points;
    bool joined = false;
    const auto trace = [&](const std::vector<double>& heights, std::size_t k) {
      const bool shown = x.shows(series.x[k]) && y.shows(heights[k]);
      if (shown) {
        const std::string place = tenths(x(series.x[k])) + ' ' + tenths(y(heights[k]));
        path.append(joined ? "L" : "M").append(place);
        if (dotted) dots.append("M").append(place).append("h0");
      }
      joined = shown || (joined && series.mark == Mark::band);
    };
    const std::vector<std::size_t> forward = outline(series.y);
    for (const std::size_t k : forward) trace(series.y, k);
    if (series.mark == Mark::band) {
      const std::vector<std::size_t> back = outline(series.upper);
      for (auto k = back.rbegin(); k != back.rend(); ++k) trace(series.upper, *k);
    }
    paint(series.mark, ink, path, dots);
  }

  /// As fixed(value, 1), which would be most of the time that a long series takes.
  static std::string tenths(double value) {
    if (!(value >= 1 && value < 1e9)) return fixed(value, 1);
    std::string text = std::to_string(static_cast<Index>(std::lrint(10 * value)));
    const char last = std::exchange(text.back(), '.');
    text += last;
    return text;
  }

  /// Of a long series, the lowest and highest point in each of 1500 stretches: the same picture.
  static std::vector<std::size_t> outline(const std::vector<double>& y) {
    std::vector<std::size_t> kept;
    const std::size_t stretch = y.size() <= 4500 ? 1 : y.size() / 1500;
    for (std::size_t first = 0; first < y.size(); first += stretch) {
      const auto [low, high] =
          std::minmax_element(y.data() + first, y.data() + std::min(first + stretch, y.size()));
      kept.push_back(static_cast<std::size_t>(std::min(low, high) - y.data()));
      if (low != high) kept.push_back(static_cast<std::size_t>(std::max(low, high) - y.data()));
    }
    return kept;
  }

  void paint(Mark mark, const char* ink, const std::string& path, const std::string& dots) {
    if (mark == Mark::band) {
      svg_ += join({"<path d='", path, "' fill='", ink, "' fill-opacity='0.3'/>\n"});
    } else if (mark != Mark::points) {
      svg_ +=
          join({"<path d='", path, "' fill='none' stroke='", ink,
                "' stroke-linejoin='round' stroke-width='", path.size() > 8000 ? "0.9'" : "1.7'",
                mark == Mark::dashes ? " stroke-dasharray='6 4'" : "", "/>\n"});
    }
    if (mark == Mark::points || mark == Mark::line_and_points) {
      svg_ += join({"<path d='", dots, "' stroke='", ink, "' stroke-linecap='round' stroke-width='",
                    dots.size() > 4000 ? 2 : 7, "'/>\n"});
    }
  }

  const Figure& figure_;
  std::string svg_;
};

}  // namespace detail

/// Replaces a file at `path`.
inline void write_svg(const Figure& figure, const std::filesystem::path& path) {
  detail::replace_file(path, detail::SvgWriter(figure).svg());
}

}  // namespace fmala
