#include "common/time_order.hpp"

#include "support/catch.hpp"

namespace support {
namespace {

using Rows = std::vector<std::size_t>;

example::TimeOrder order_of(const std::string& header, const std::vector<std::string>& times,
                            std::optional<fmala::tables::DateOrder> order = {}) {
  std::string file = header + ",close\n";
  for (const std::string& time : times) file += time + ",1.5\n";
  return example::order_by_time(fmala::tables::Table(file, "file"), order);
}

TEST_CASE("rows are put in order of time", "[examples]") {
  const example::TimeOrder plain = order_of("date", {"2023-01-31", "2023-02-01", "2023-02-02"});
  expect(plain.rows == Rows{0, 1, 2} && plain.days == std::vector{19388., 19389., 19390.} &&
         plain.note.empty());
  for (const auto& [header, times] : std::vector<std::pair<std::string, std::vector<std::string>>>{
           {"when", {"02/02/2023", "02/01/2023", "01/31/2023"}},
           {"Datum", {"02.02.2023", "01.02.2023", "31.01.2023"}},
           {"date", {"20230202", "20230201", "20230131"}},
           {"date", {"44959", "44958", "44957"}},
           {"timestamp", {"1675296000", "1675209600", "1675123200"}},
           {"year,month,day", {"2023,2,2", "2023,2,1", "2023,1,31"}}}) {
    INFO(times[0]);
    const example::TimeOrder order = order_of(header, times);
    expect(order.rows == Rows{2, 1, 0} && order.days == plain.days);
    expect_text(order.note, "newest first");
  }
  expect(order_of("t", {"3", "2", "1"}).rows == Rows{2, 1, 0} &&
         order_of("day", {"30", "31", "1"}).rows == Rows{0, 1, 2});
  expect(order_of("date,time", {"2023-01-31,10:00", "2023-01-31,9:30"}).rows == Rows{1, 0});
  expect(order_of("date", {"31-Dec-68", "01-Jan-69"}).days == std::vector{-366., -365.});
  const example::TimeOrder shuffled = order_of("date", {"2023-02-01", "2023-02-02", "2023-01-31"});
  expect(shuffled.rows == Rows{2, 0, 1});
  expect_text(shuffled.note, "line 4");
  expect_error(
      [] {
        order_of("date", {"2023-02-01", "2023-02-02", "2023-02-01"});
      },
      "line 4, column 'date': '2023-02-01' occurs twice");
}

TEST_CASE("a doubt between day and month is told where it matters", "[examples]") {
  const example::TimeOrder either = order_of("date", {"01/01/2023", "01/02/2023", "01/03/2023"});
  expect(either.rows == Rows{0, 1, 2} && either.days.empty());
  expect_text(either.note, "cannot be told apart");
  const std::vector<std::string> crossing{"01/02/2023", "02/01/2023"};
  expect_error([&] { order_of("date", crossing); }, "the order of the rows depends on it");
  expect(order_of("date", crossing, fmala::tables::DateOrder::day_first).rows == Rows{1, 0});
  expect(order_of("date", crossing, fmala::tables::DateOrder::month_first).rows == Rows{0, 1});
  expect_error([] { order_of("date", {"31/01/2023"}, fmala::tables::DateOrder::month_first); },
               "--date-order");
}

}  // namespace
}  // namespace support
