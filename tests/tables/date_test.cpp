#include "tables/date.hpp"

#include "support/catch.hpp"

namespace support {
namespace {

using fmala::tables::DateOrder;

double days_of(const char* cell, DateOrder order = DateOrder::day_first) {
  return fmala::tables::parse_date(cell, order).value_or(fmala::tables::Date{-1, false}).days;
}

TEST_CASE("dates are read in their common spellings", "[tables]") {
  constexpr double last_of_january_2023 = 19388;
  for (const char* cell :
       {"2023-01-31", "2023/1/31", "31/01/2023", "31.1.23", "31-Jan-23", "31JAN2023",
        "Jan 31, 2023", "Tuesday, January 31st 2023", "2023-Jan-31", "2023年1月31日",
        "2023-01-31T00:00:00Z", "2023-01-30 19:00:00-05:00", "31/1/2023 12:00 AM"}) {
    INFO(cell);
    expect_near(days_of(cell), last_of_january_2023, 1e-9);
  }
  expect_near(days_of("1/31/2023 6:00 PM", DateOrder::month_first), last_of_january_2023 + 0.75,
              1e-9);
  for (const char* cell :
       {"2023-04", "04/2023", "Apr 2023", "Apr-23", "2023Q2", "Q2 2023", "2023M04"})
    expect(days_of(cell) == last_of_january_2023 + 60, cell);
  for (const char* cell : {"", "2023", "2023.04", "2023-02-30", "1,234,567", "Apr 23", "23-Apr",
                           "12:30", "May", "1-2-3-4"})
    expect(!fmala::tables::is_date(cell), cell);
}

}  // namespace
}  // namespace support
