// Any bytes give finite numbers, one per row, or a std::runtime_error.
#include "common/time_order.hpp"

#include <cmath>
#include <cstdint>

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  try {
    const fmala::tables::Table table({reinterpret_cast<const char*>(data), size}, "input",
                                     size % 2 == 0 ? "return" : "");
    for (const std::size_t column : table.data_columns()) {
      const std::vector<double> values = table.numbers(column, fmala::tables::Missing::allow);
      if (values.size() != table.rows()) __builtin_trap();
      for (const double value : values) {
        if (std::isinf(value)) __builtin_trap();
      }
    }
    if (example::order_by_time(table).rows.size() != table.rows()) __builtin_trap();
    table.counts(table.find("return"));
  } catch (const std::runtime_error&) {
    return 0;
  }
  return 0;
}
