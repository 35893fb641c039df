// print_design TABLE: for each formula on standard input, a line with its fixed columns end to end.
#include <iostream>

#include "formula/aliasing.hpp"

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  const fmala::tables::Table table = fmala::tables::Table::read(argv[1]);
  for (std::string text; std::getline(std::cin, text); std::cout << '\n') {
    try {
      fmala::formula::detail::Design design(
          fmala::formula::detail::Formula(text, fmala::formula::detail::Rules::current,
                                          table.names()),
          table, {"gaussian"});
      fmala::formula::detail::drop_aliased_columns(design);
      for (std::size_t row = 0; row < table.rows() && design.intercept; ++row) std::cout << "1 ";
      for (const fmala::formula::detail::Predictor& x : design.predictors) {
        for (const double value : x.values)
          std::cout << fmala::formula::detail::spell(value) << ' ';
      }
    } catch (const std::runtime_error& error) {
      if (std::string_view(error.what()).starts_with("the formula has no terms")) continue;
      std::cerr << error.what() << '\n';
      return 1;
    }
  }
}
