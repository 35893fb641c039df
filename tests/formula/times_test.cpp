#include <fmala/formula.hpp>

#include "support/catch.hpp"
#include "support/design.hpp"

namespace support {
namespace {

/// A table with these times.
std::string timed_rows(const std::vector<std::string>& times) {
  std::string rows = "y,t\n";
  for (const std::string& time : times) rows += std::to_string(rows.size() % 7) + ',' + time + '\n';
  return rows;
}

auto walk_on(const std::vector<std::string>& times) {
  return design_from("y ~ rw1(t)", timed_rows(times), "gaussian");
}

/// The steps of some new times on the grid of the fitted ones.
std::vector<double> steps_of(const std::vector<std::string>& times, const Applied& fitted,
                             fmala::formula::detail::Remarks& remarks) {
  using namespace fmala::formula::detail;
  const Formula formula("y ~ rw1(t)", current_conventions(), {});
  fmala::tables::FrameReader reader{[&](const auto& names) { return uses_of(formula, names); }};
  const fmala::formula::Frame frame = reader.table(timed_rows(times), "new");
  return place_on(fitted.series()[0]->times, {formula, frame, fitted.learned},
                  formula.components[0].children[0], remarks);
}

TEST_CASE("an instant is the same in any zone, and is named by its own clock", "[formula]") {
  using Steps = std::vector<double>;
  fmala::formula::detail::Remarks remarks;
  const auto months = walk_on({"2021-01-01T00:00Z", "2021-02-01T00:00Z", "2021-03-01T00:00Z"});
  expect(steps_of({"2021-01-31T18:00-06:00", "2021-05-31T19:00-05:00", "2021-03-01T00:00+09:00"},
                  months, remarks) == Steps{1, 5, 2});
  const auto tokyo = walk_on({"2023-05-10T00:00+09:00", "2023-05-11T00:00+09:00"});
  expect(tokyo.series()[0]->times.labels[0] == "2023-05-10");
  expect(steps_of({"2023-05-10T15:00Z", "2023-05-20T15:00Z"}, tokyo, remarks) == Steps{1, 11});
  expect(steps_of({"2023-05-11"}, tokyo, remarks) == Steps{1} && remarks.warnings.empty());

  const auto autumn =
      walk_on({"2023-10-29T01:00+02:00", "2023-10-29T02:00+02:00", "2023-10-29T02:00+01:00"});
  expect(autumn.series()[0]->times.labels[2] == "2023-10-29 02:00:00 (2)");
  expect(steps_of({"2023-10-29 01:00"}, autumn, remarks) == Steps{2});
  expect_text(remarks.warnings.at(0), "has a time zone in the fitted rows alone");
}

TEST_CASE("instants as levels are neither split by their zone nor merged by their clock",
          "[formula]") {
  using namespace fmala::formula;
  const double noon = 19000.5, blink = 0.25 / 86400;
  const Model model({"y ~ (1 | t)"},
                    Frame({Column::numbers("y", {1, 3, 2, 5, 4, 4}),
                           Column::times("t", {noon, noon + blink, noon + 0.25, noon, noon, noon},
                                         {0.25, 0.25, 0, 0.25, 0.25, 0.25})}));
  expect(model.layout()[0].groups[0].levels == std::vector<std::string>{"2022-01-08 18:00:00",
                                                                        "2022-01-08 18:00:00.25",
                                                                        "2022-01-08 18:00:00 (2)"});
  expect(Prediction(model, Frame({Column::times("t", {noon}, {-0.25})})).notes().empty());
  expect(!Prediction(model, Frame({Column::times("t", {noon + 0.5}, {-0.25})})).notes().empty());
}

TEST_CASE("fractions of a second are steps if they are on a grid, and otherwise jitter",
          "[formula]") {
  const auto on = [](const std::vector<std::string>& seconds) {
    std::vector<std::string> times;
    for (const std::string& own : seconds) times.push_back("2023-05-10 12:00:" + own);
    return walk_on(times);
  };
  const auto quarters = on({"00", "00.25", "00.5", "01.25"});
  expect(quarters.series()[0]->times.index == std::vector<double>{0, 1, 2, 5});
  expect(quarters.series()[0]->times.labels[3] == "2023-05-10 12:00:00.75");
  expect(on({"00", "01.5", "03", "04.5"}).series()[0]->times.labels.size() == 4);
  expect(on({"00.02", "00.99", "02.01"}).series()[0]->times.step == "1 second(s)");
  expect_text(on({"00.02", "00.031", "01.1", "02.07"}).remarks.warnings.at(0),
              "rounded to 3 whole seconds");
}

TEST_CASE("a mistyped year is named by its row", "[formula]") {
  std::vector<std::string> days;
  for (int day = 10; day < 30; ++day) days.push_back("2023-01-" + std::to_string(day));
  days[4] = "2203-01-14";
  expect_error([&] { walk_on(days); }, "line 6, column 't': '2203-01-14' is far from the others");
  days[4] = "2022-01-14";
  expect_text(walk_on(days).remarks.warnings.at(0), "line 6: t is far from the others");
}

}  // namespace
}  // namespace support
