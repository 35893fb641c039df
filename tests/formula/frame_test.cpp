#include <fmala/formula/frame.hpp>

#include "support/catch.hpp"

namespace support {
namespace {

TEST_CASE("a frame refuses columns that do not fit together", "[formula]") {
  using fmala::formula::Column;
  const auto refuses = [](const Column& second, const char* message) {
    expect_error([&] { fmala::formula::Frame({Column::numbers("y", {1, NAN}), second}); }, message);
  };
  refuses(Column::numbers("x", {1, 2, 3}), "'x' does not have 2 rows");
  refuses(Column::numbers("x", {1, INFINITY}), "row 2, column 'x': the value is infinite");
  refuses(Column::factor("f", {"a", "b"}, {1, 2}), "row 2, column 'f': its code is of no level");
  refuses(Column::times("t", {1.7e9, 1.8e9}), "and not seconds");
  refuses(Column::times("t", {1, 2}, {3600, 3600}), "give it in days");
  expect(Column::text("f", {"b", "", "a", "b"}).codes == std::vector<std::ptrdiff_t>{0, -1, 1, 0});
}

}  // namespace
}  // namespace support
