// Any text is refused with a std::runtime_error, or gives whole columns within the limits.
#include <cmath>
#include <cstdint>

#include "formula/design.hpp"

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const fmala::tables::Table table(
      "y,x,z,f,g,n,t\n1,1,5,a,1,4,2020-01-01\n0,2,3,b,2,4,2020-01-08\nNA,4,0,c,1,4,2020-01-29\n",
      "table");
  try {
    const fmala::formula::detail::Formula formula(
        std::string(reinterpret_cast<const char*>(data), size));
    const bool mapped = formula.text.find("bym2") != std::string::npos;
    const fmala::formula::detail::Design design(formula, table,
                                                {"binomial", mapped ? "graph" : "", "1,2\n"});
    if (design.predictors.size() > fmala::formula::detail::most_columns) __builtin_trap();
    for (const fmala::formula::detail::Predictor& x : design.predictors) {
      if (x.name.empty() || x.values.size() != table.rows()) __builtin_trap();
    }
  } catch (const std::runtime_error&) {
    return 0;
  }
  return 0;
}
