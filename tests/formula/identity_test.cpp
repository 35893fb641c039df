#include <fmala/formula.hpp>

#include "support/catch.hpp"
#include "support/design.hpp"
#include "text/unicode.hpp"

// Levels, terms and parameters are told apart by what they are, and not by how they print.
namespace support {
namespace {

using Texts = std::vector<std::string>;

/// With a response y that rises along the rows.
formula::Model model_on(const std::string& text, std::vector<formula::Column> columns,
                        const std::string& family = "gaussian") {
  std::vector<double> y(formula::Frame(columns).rows());
  for (std::size_t k = 0; k < y.size(); ++k) y[k] = std::sqrt(k) + std::sin(k * k);
  columns.push_back(formula::Column::numbers("y", y));
  return {{text, family}, formula::Frame(std::move(columns))};
}

Texts levels_in(const formula::Column& g) {
  return model_on("y ~ (1 | g)", {g}).layout()[0].groups[0].levels;
}

/// What is said of some new rows, on one line.
std::string said_of(const formula::Model& model, std::vector<formula::Column> columns) {
  const fmala::formula::Prediction prediction(model, formula::Frame(std::move(columns)));
  std::string text;
  for (const std::string& note : prediction.notes()) text += note + ' ';
  for (const fmala::Warning& warning : prediction.warnings()) text += warning.text() + ' ';
  return text;
}

TEST_CASE("a letter and its accents are composed as Unicode's normal form C has it", "[formula]") {
  using fmala::text::composed;
  expect(composed("Ge\u0300ne\u0301ve") == "G\u00e8n\u00e9ve");
  expect(composed("e\u0302\u0323") == "\u1ec7" && composed("\u00ea\u0323") == "\u1ec7");
  expect(composed("\u212b") == "\u00c5" && composed("\u0958") == "\u0915\u093c");
  expect(composed("\u1112\u1161\u11ab") == "\ud55c" && composed("\u304b\u3099") == "\u304c");
  expect(composed("q\u0301") == "q\u0301" && composed("B\xe4r") == "B\xe4r");
}

TEST_CASE("a line break in a column's name is a space", "[formula]") {
  const auto d = design_from("y ~ `dose (mg)`", "y,\"dose \n(mg)\"\n1,2\n3,5\n", "gaussian");
  expect(d.coefficients->predictors[0].values == std::vector<double>{2, 5});
}

TEST_CASE("one level does not split, and two do not merge", "[formula]") {
  expect(levels_in(formula::Column::text("g", {"b\u00e9", "be\u0301", "a", "a"})) ==
         Texts{"a", "b\u00e9"});
  expect(levels_in(formula::Column::numbers("g", {0.1 + 0.2, 0.3, 1, 1})) == Texts{"0.3", "1"});

  const auto by_text = model_on("y ~ (1 | g)", {formula::Column::text("g", {"1", "2", "1", "2"})});
  expect_text(said_of(by_text, {formula::Column::text("g", {"01"})}), "new levels of g");
  expect(said_of(by_text, {formula::Column::numbers("g", {1})}).empty());
  formula::Column ids =
      formula::Column::text("g", {"90071992547409921", "5", "90071992547409921", "5"});
  const auto by_id = model_on("y ~ (1 | g)", {ids});
  ids.type = formula::Column::Type::number;
  ids.values = {9e16, 5, 9e16, 5};
  ids.levels[0] = "90071992547409922";
  expect_text(said_of(by_id, {ids}), "new levels of g");

  for (const char* formula : {"y ~ (1 | a:b)", "y ~ (1 | interaction(a, b, sep = ':'))"}) {
    const auto paired = model_on(formula, {formula::Column::text("a", {"p:q", "r", "p:q", "r"}),
                                           formula::Column::text("b", {"s", "s", "s", "s"})});
    expect_text(
        said_of(paired, {formula::Column::text("a", {"p"}), formula::Column::text("b", {"q:s"})}),
        "new levels");
    expect(said_of(paired, {formula::Column::text("a", {"p:q"}), formula::Column::text("b", {"s"})})
               .empty());
  }
  const auto coded =
      model_on("y ~ as.numeric(factor(g))", {formula::Column::text("g", {"a", "b", "c", "a"})});
  expect_error([&] { said_of(coded, {formula::Column::text("g", {"d"})}); }, "so has no number");
}

TEST_CASE("a level that is only typed in another way gets a warning", "[formula]") {
  const auto fitted =
      model_on("y ~ (1 | g)", {formula::Column::text("g", {"Ward 1", "b", "Ward 1", "b"})});
  for (const std::string slip : {"Ward  1", "Ward 1.", "\uff37ard \uff11", "Ward\u30001"}) {
    const auto model =
        model_on("y ~ (1 | g)", {formula::Column::text("g", {"Ward 1", slip, "Ward 1", slip})});
    expect(model.warnings().size() == 1);
    expect_text(said_of(fitted, {formula::Column::text("g", {slip})}),
                "beside the fitted 'Ward 1'");
  }
  expect(said_of(fitted, {formula::Column::text("g", {"Ward 2"})}).find("beside") ==
         std::string::npos);
}

TEST_CASE("terms whose names would clash each keep their parameters", "[formula]") {
  std::vector<double> x, z;
  Texts a, b;
  for (int k = 0; k < 40; ++k) {
    x.push_back(std::sin(k));
    z.push_back(std::cos(3 * k));
    a.emplace_back(k % 2 == 0 ? "no" : "yes");
    b.emplace_back(k % 5 < 2 ? "no" : "yes");
  }
  const auto parameters = [&](const char* formula) {
    std::string text;
    const auto model =
        model_on(formula, {formula::Column::numbers("x", x), formula::Column::numbers("x_no", z),
                           formula::Column::numbers("a_yes", z), formula::Column::text("a", a),
                           formula::Column::text("b", b), formula::Column::text("a_x", b)});
    for (const auto& [name, prior] : model.priors()) text += name + ' ';
    return text;
  };
  expect(parameters("y ~ x_no + s(x, by = a)") ==
         "intercept beta_x_no beta_x_no (2) beta_x_yes sigma sd_s_x_no sd_s_x_yes ");
  expect(parameters("y ~ s(x, by = a) + s(x, by = b) + a + b") ==
         "intercept beta_a_yes beta_b_yes beta_x_no beta_x_yes beta_x_b_no sigma sd_s_x_no "
         "sd_s_x_yes sd_s_x_b_no sd_s_x_b_yes ");
  expect(parameters("y ~ a + a_yes") == "intercept beta_a_yes beta_a_yes (2) sigma ");
  expect(parameters("y ~ (0 + x | a) + (1 | a_x)") == "intercept sigma sd_a_x sd_a_x.1 ");
}

TEST_CASE("an ordinal response keeps its categories' numbers, and needs an order", "[formula]") {
  formula::Column answer =
      formula::Column::factor("a", {"poor", "fair", "good", "superb"}, {0, 1, 3, -1, 3});
  const auto model = [&](const char* formula) { return model_on(formula, {answer}, "cumulative"); };
  expect(model("a ~ y").observed_responses() == std::vector<double>{1, 2, 4, 4});
  expect(model("a ~ y").warnings().empty());
  answer = formula::Column::text("a", {"low", "high", "", "low", "high"});
  expect(model("ordered(a, c('low', 'mid', 'high')) ~ y").observed_responses() ==
         std::vector<double>{1, 3, 1, 3});
  answer = formula::Column::factor("a", {"high", "low", "medium"}, {0, 1, 2, 1, 0});
  expect_text(model("a ~ y").warnings().at(0), "by the alphabet, as high < low < medium");
  answer.ordered = true;
  expect(model("a ~ y").warnings().empty());
}

TEST_CASE("an empty level of a factor is a level", "[formula]") {
  expect(model_on("y ~ f", {formula::Column::factor("f", {"", "b"}, {0, 1, 0, 1})})
             .observed_rows()
             .size() == 4);
}

}  // namespace
}  // namespace support
