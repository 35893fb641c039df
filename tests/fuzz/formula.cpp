// Any text is refused with a std::runtime_error, or gives whole columns within the limits.
#include <cmath>
#include <cstdint>

#include "support/design.hpp"

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  constexpr std::string_view table =
      "y,x,z,f,g,n,t\n1,1,5,a,1,4,2020-01-01\n0,2,3,b,2,4,2020-01-08\nNA,4,0,c,1,4,2020-01-29\n";
  try {
    const std::string text(reinterpret_cast<const char*>(data), size);
    const bool mapped = text.find("bym2") != std::string::npos;
    const auto design = support::design_from(text, table, "binomial", mapped ? "1,2\n" : "");
    if (design.coefficients->predictors.size() > fmala::formula::detail::most_columns)
      __builtin_trap();
    for (const auto& x : design.coefficients->predictors) {
      if (x.name.empty() || x.values.size() != design.response.values.size()) __builtin_trap();
    }
  } catch (const std::runtime_error&) {
    return 0;
  }
  return 0;
}
