// print_design TABLE: for each formula on standard input, a line with its fixed columns end to end.
#include <iostream>

#include "formula/aliasing.hpp"
#include "support/design.hpp"
#include "tables/text_file.hpp"

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  const std::string table = fmala::tables::read_bytes(argv[1]);
  for (std::string text; std::getline(std::cin, text); std::cout << '\n') {
    try {
      auto design = support::design_from(text, table, "gaussian");
      fmala::formula::detail::drop_aliased_columns(design.coefficients->intercept,
                                                   design.coefficients->predictors, design.remarks);
      for (std::size_t row = 0;
           row < design.response.values.size() && design.coefficients->intercept; ++row)
        std::cout << "1 ";
      for (const auto& x : design.coefficients->predictors) {
        for (const double value : x.values) std::cout << fmala::text::spell(value) << ' ';
      }
    } catch (const std::runtime_error& error) {
      if (std::string_view(error.what()).starts_with("the formula has no terms")) continue;
      std::cerr << error.what() << '\n';
      return 1;
    }
  }
}
