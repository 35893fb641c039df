#pragma once

#include <fmala/output/figure.hpp>

// For the figures that fmala::Figure does not draw.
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
  std::string svg() const { return svg_ + "</svg>\n"; }

 private:
  std::string svg_;
};

}  // namespace fmala::formula::detail
