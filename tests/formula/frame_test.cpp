#include <fmala/formula.hpp>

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

TEST_CASE("a matrix is one term, with a coefficient for each of its columns", "[formula]") {
  using namespace fmala::formula;
  const Column y = Column::numbers("y", {1, 4, 2, 8, 5}),
               basis = Column::matrix("b", {1, 2, 3, 4, 5, 1, NAN, 0, 2, 0}, 2);
  const Model model({"y ~ b"}, Frame({y, basis}));
  expect(model.names()[2] == "beta_b_2" &&
         model.observed_rows() == std::vector<std::ptrdiff_t>{1, 3, 4, 5});
  expect_error([&] { Prediction(model, Frame({Column::numbers("b", {1})})); },
               "the 2 columns that were fitted");
  for (const char* misuse : {"y ~ log(b)", "y ~ (1 | b)", "b ~ y"})
    expect_error([&] { Model({misuse}, Frame({y, basis})); }, "has several columns");
  expect_error(
      [&] {
        Frame({y, Column::matrix("b", {1, 2, 3, 4, 5}, 2)});
      },
      "does not have 5 rows");
}

TEST_CASE("numbers and dates that are written as text are pointed out", "[formula]") {
  using namespace fmala::formula;
  const Column y = Column::numbers("y", {1, 4, 2, 8});
  const auto first_note = [&](const Column& x) {
    return Model({"y ~ x"}, Frame({y, x})).notes()[0];
  };
  const Column dates = Column::text("x", {"2020-01-01", "2020-01-02", "2020-01-01", "2020-01-02"});
  expect_text(first_note(dates), "x has dates that are written as text");
  expect_text(first_note(Column::text("x", {"1", "2", "1", "2"})),
              "numbers that are written as text");
  expect_text(first_note(Column::text("x", {"1", "b", "1", "b"})), "both numbers and text");
  expect_text(first_note(Column::factor("x", {"2", "1"}, {0, 1, 0, 1})),
              "the baseline of x is '2'");
  expect_error([&] { Model({"y ~ rw1(x)"}, Frame({y, dates})); }, "is text; convert the column");
  const Model series({"y ~ rw1(x)"}, Frame({y, Column::times("x", {1, 2, 3, 4})}));
  expect_error([&] { Prediction(series, Frame({dates})); }, "is text; convert the column");
}

}  // namespace
}  // namespace support
