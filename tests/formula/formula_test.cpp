#include "support/catch.hpp"
#include "support/design.hpp"

namespace support {
namespace {

constexpr std::string_view trial_rows =
    "y,x,z,f,g,body mass,n,day,month\n"
    "1,1,5,a,10,60,4,2020-01-01,2020-01-31\n"
    "0,2,3,b,9,70,4,2020-01-08,2020-02-29\n"
    "3,4,2,none,10,80,4,2020-01-29,2020-04-30\n"
    "NA,8,7,a,9,65,NA,2020-01-15,2020-05-31\n";

auto design_for(const std::string& text, std::string_view rows = trial_rows,
                const char* family = "poisson") {
  return design_from(text, rows, family);
}

std::string columns_for(const std::string& formula) {
  const auto d = design_for(formula);
  std::string text = d.coefficients->intercept ? "1" : "0";
  for (const auto& x : d.coefficients->predictors) text += ' ' + x.name;
  for (const auto* g : d.groups()) {
    text += g->intercept ? " (1" : " (0";
    for (const auto& x : g->slopes) text += ' ' + x.name;
    text += (g->correlated ? " | " : " || ") + g->name + ')';
  }
  return text;
}

TEST_CASE("a term that leaves two sds to share one variance gets a note", "[formula]") {
  const auto notes = [](const std::string& formula, const char* family) {
    const auto all =
        design_for(formula, "y,year,g\n1,1999,a\n2,2000,a\n4,2003,b\n", family).remarks.notes;
    return all.empty() ? "" : all[0];
  };
  expect_text(notes("y ~ (year | g)", "poisson"), "are at its mean, 2000.67");
  expect_text(notes("y ~ (year || g)", "poisson"), "run from 1999 to 2003; centre it");
  expect_text(notes("y ~ (1 | year)", "gaussian"), "cannot tell its sd from sigma");
  expect(notes("y ~ (1 | year) + (I(year - 2000) | g) + (0 + year | g)", "poisson").empty());
}

TEST_CASE("formulas expand as in R and lme4", "[formula]") {
  for (const auto& [formula, columns] : std::vector<std::pair<std::string, std::string>>{
           {"y ~ 1", "1"},
           {"y~x*z", "1 x z x:z"},
           {"y ~ x:z + z + z:x", "1 z x:z"},
           {"y ~ f", "1 f_b f_none"},
           {"y ~ 0 + f + factor(g)", "0 f_a f_b f_none g_10"},
           {"y ~ -1 + x", "0 x"},
           {"y ~ x - 1", "0 x"},
           {"y ~ x * f", "1 x f_b f_none x:f_b x:f_none"},
           {"y ~ f / x", "1 f_b f_none f_a:x f_b:x f_none:x"},
           {"y ~ (x + z + g)^2 - x:g", "1 x z g x:z z:g"},
           {"y ~ log(x) + I(x ^ 2) + `body mass`", "1 log(x) I(x^2) body mass"},
           {R"(y ~ relevel(f, ref = "b"))", "1 f_a f_none"},
           {"y ~ relevel(factor(g), 2)", "1 g_9"},
           {"y ~ factor(f, levels = c('none', 'unused', 'b', 'a'))", "1 f_b f_a"},
           {"y ~ interaction(f, g)",
            "1 interaction(f,g)_b.9 interaction(f,g)_a.10 interaction(f,g)_none.10"},
           {"y ~ log(x, base = 2) + I(f == 'a')", R"(1 log(x,base=2) I(f=="a")_TRUE)"},
           {"y ~ (1 | g) + (x | g)", "1 (1 | g) (1 x | g.1)"},
           {"y ~ (1 | g) + (1|g)", "1 (1 | g)"},
           {"y ~ (x | g) + (0 + z || f)", "1 (1 x | g) (0 z || f)"},
           {"y ~ (1 | f/g)", "1 (1 | f) (1 | f:g)"},
           {"y ~ 0 + (1 + f | g:f)", "0 (1 f_b f_none | f:g)"}}) {
    INFO(formula << " gives " << columns_for(formula));
    expect(columns_for(formula) == columns);
  }
}

TEST_CASE("a design holds the values that its formula says", "[formula]") {
  using Numbers = std::vector<double>;
  const auto d =
      design_for("y | trials(n) ~ I(-x^2 / 2 + 1):z + offset(log2(x)) + offset(z) + (1 | g:f)",
                 trial_rows, "binomial");
  expect(d.coefficients->predictors[0].values == Numbers{2.5, -3, -14, -217} &&
         d.offset == Numbers{5, 4, 4, 10});
  expect(d.response.trials[2] == 4 && std::isnan(d.response.values[3]));
  expect(d.groups()[0]->levels == std::vector<std::string>{"9:a", "9:b", "10:a", "10:none"});
  expect(design_for("y ~ log(x, 2)").coefficients->predictors[0].values == Numbers{0, 1, 2, 3});
  expect(columns_for("y ~ I(2 * x**2) + (x + z)**2") == columns_for("y ~ I(2 * x^2) + x * z"));
  expect_text(design_for("z ~ seasonal(period = 2, time = x)").model().describe(),
              "with a period of 2");
  expect(design_for("I(ok == 'no' & !big) ~ 1", "ok,big,k\nno,FALSE,1\nno,TRUE,2\nyes,FALSE,3\n",
                    "binomial")
             .response.values == Numbers{1, 0, 0});
  expect(design_for("cbind(y, n - y) ~ 1", trial_rows, "probit").response.trials[0] == 4);

  const auto timed = design_for("y ~ rw1(x) + ar1(day) + rw2(month) + rw1(I(2000 + x / 12))");
  const auto times = timed.series();
  expect(times[0]->times.index == Numbers{0, 1, 3, 7} &&
         times[3]->times.index == times[0]->times.index);
  expect(times[1]->times.index == Numbers{0, 1, 4, 2} && times[1]->times.labels[3] == "2020-01-22");
  expect(times[2]->times.index == Numbers{0, 1, 3, 4} && times[2]->times.labels[2] == "2020-03");

  const auto words =
      design_for("ok ~ grade", "grade,ok\naverage,yes\ngood,no\naverage,NA\npoor,no\n", "binomial");
  expect(words.response.values[0] == 1 && words.response.values[1] == 0 &&
         words.coefficients->predictors[1].values == Numbers{0, 0, 0, 1});
}

TEST_CASE("a formula's mistake gets a caret", "[formula]") {
  const auto refuses = [](const std::string& before, const std::string& after,
                          const char* message) {
    const std::string error = error_of([&] { design_for(before + after); });
    expect_text(error, message);
    expect_text(error,
                ("\n  " + before + after + "\n  " + std::string(before.size(), ' ') + '^').c_str());
  };
  refuses("y ~ x + ", "+ z", "expected a column");
  refuses("y ~ x +", "", "ends where a term should be");
  refuses("y ~ ", "(1 | g", "never closed");
  refuses("y ~ x", ")", "never opened");
  refuses("y ~ body ", "mass", "backticks");
  refuses("y ", "x", "expected ~");
  refuses("y ~ 1 ", "| g", "brackets of its own");
  refuses("y ~ ", "lgo(x)", "did you mean 'log'?");
  refuses("y ~ x + ", "dya", "has no column 'dya'; did you mean 'day'?");
  refuses("y ~ log(x, bsae = ", "2)", "log has no argument 'bsae'");
  refuses("y ~ I(f == ", "'B')", "no row has the level 'B'; did you mean 'b'?");
  refuses("y ~ I(2 * ", "poly(x, 2))", "cannot be used in arithmetic");
  refuses("y ~ x", "^2", "I(x^2)");
  refuses("y ~ x:", "rw1(z)", "can only be added");
  refuses("y ~ seasonal(x, ", "1.5)", "the period");
  refuses("y ~ ", "matern(x)", "matern(row, column)");
  refuses("y ~ ", "bym2(g)", "needs a graph");
  refuses("y ~ ", "log(x - 1)", "line 2: log(x-1) is not a finite number");
  refuses("y | trials(", "n) ~ x", "only the families binomial, probit");
  refuses("y ~ (1 ", "| I(0 * x))", "only one level");
  expect_text(error_of([] { design_for("`é` ~ +"); }), "\n        ^");
}

TEST_CASE("a formula past a limit is refused", "[formula]") {
  const auto repeated = [](const std::string& text, int times) {
    std::string all;
    for (int k = 0; k < times; ++k) all += text == "*" ? "*v" + std::to_string(k) : text;
    return all;
  };
  expect_error([&] { design_for("y ~ x" + repeated(" + x", 30000)); }, "limit of 100000 bytes");
  expect_error([&] { design_for("y ~ " + repeated("(", 33) + 'x' + repeated(")", 33)); },
               "nested more than 32");
  expect_error([&] { design_for("y ~ x" + repeated("*", 40)); }, "limit of 5000 columns");
  expect_error([&] { design_for("y ~ x" + repeated(":x", 4000)); }, "limit of 100 factors");
  expect(columns_for("y ~ " + repeated("(", 32) + 'x' + repeated(")", 32) + repeated("+x", 4000)) ==
         "1 x");
  std::string wide = "y,f\n";
  for (int k = 0; k < 600; ++k) wide += "1,level" + std::to_string(k) + '\n';
  expect_error([&] { design_for("y ~ f", wide); }, "599 columns, and the limit is 500");
}

TEST_CASE("a value that the model cannot have is refused with its line", "[formula]") {
  const auto refuses = [](const char* family, const char* formula, const char* row,
                          const char* message) {
    expect_error(
        [&] { design_for(formula, std::string("y,x,f\n1,2,a\n0,3,b\n1,5,b\n") + row, family); },
        message);
  };
  refuses("poison", "y ~ x", "1,2,a", "there is no family 'poison'; did you mean 'poisson'?");
  refuses("poisson", "y ~ C(f)", "1,2,a", "did you mean 'factor'?");
  refuses("bernoulli", "y ~ x", "1,2,a", "did you mean 'binomial'?");
  refuses("poisson", "y ~ x", "-1,2,a", "line 5, column 'y': '-1' is negative");
  refuses("negative_binomial", "y ~ x", "0.5,2,a", "'0.5' is fractional");
  refuses("binomial", "y | trials(x) ~ f", "3,2,a", "more successes than the 2 trials");
  refuses("probit", "y ~ f", "2,2,a", "y | trials(n)");
  refuses("gamma", "y ~ f", "2,2,a", "line 3, column 'y': '0' is not positive");
  refuses("gaussian", "y ~ x", "1,NA,a", "line 5, column 'x': 'NA' is a missing value");
  refuses("gaussian", "y ~ x", "1,1O,a", "'1O' is not a plain finite number");
  refuses("gaussian", "y ~ (1 | f)", "1,2,", "line 5, column 'f': 'NA' is a missing value");
  refuses("gaussian", "y ~ rw1(x)", "1,3.7,a", "round the column to a regular grid");
}

TEST_CASE("a graph may have islands and areas with no row, but must name areas as the table does",
          "[formula]") {
  const auto mapped = [](const char* edges, const char* rows = "y,a\n1,1\n1,2\n1,3\n1,4\n1,5\n") {
    return design_from("y ~ bym2(a)", rows, "poisson", edges);
  };
  const auto design = mapped("from,to\n1,2\n2,1\n3,2.0\n3,9\n5,9\n");
  const auto model = design.model();
  expect(model.names()[model.indices("bym2_a").back()] == "bym2_a[9]");
  expect_text(model.describe(), "6 areas; connected parts: 1; islands: 1");
  expect_text(design.remarks.notes[0], "island: '4'");
  expect_error([&] { mapped("0,1\n1,2\n2,3\n3,4\n"); },
               "only the graph has '0', and only the table has '5'");
  expect_error([&] { mapped("1,2\n2,#REF!\n"); }, "is no number");
  expect_error([&] { mapped("101,102\n"); }, "do not match");
  expect_error([&] { mapped("a,b\nKent,Essex\n"); }, "ids that match the table's");
  expect_error([&] { mapped("a,b\nA,B\nB,C\nD,e\n", "y,a\n1,A\n1,B\n1,C\n1,D\n1,E\n"); },
               "do not match");
}

TEST_CASE("months are those of the dates as they are written, in any zone", "[formula]") {
  const auto design = design_for(
      "y ~ rw1(t)",
      "y,t\n1,2020-01-01T00:00+01:00\n2,2020-02-01T00:00+01:00\n0,2020-04-01T00:00+02:00\n");
  expect(design.series()[0]->times.labels ==
         std::vector<std::string>{"2020-01", "2020-02", "2020-03", "2020-04"});
}

TEST_CASE("another package's term is followed or refused, and a suggestion is likely",
          "[formula]") {
  expect(columns_for("y ~ diag(x | g) + us(x | f)") == columns_for("y ~ (x || g) + (x | f)"));
  expect_error([] { design_for("y ~ frailty(g)"); },
               "'frailty'; for a normal effect of each level");
  expect(columns_for("y ~ (1 | gr(g))") == columns_for("y ~ (1 | g)"));
  expect_error([] { design_for("y ~ x", trial_rows, "von_mises"); },
               "'von_mises'; there are gaussian");
  expect_error([] { design_for("y ~ x", trial_rows, "gaussian(logit)"); },
               "it can have identity, log, inverse");
  expect_error([] { design_for("y ~ x", trial_rows, "poisson(sqr)"); }, "no link 'sqr'");
  expect_error([] { design_for("y | trunc(ub = -1) ~ x"); }, "is above its upper bound, -1");
  expect_error([] { design_for("y | trunc() ~ x"); }, "trunc");
  for (const char* formula : {"y ~ weight", "y ~ w", "y ~ tanh(x)"})
    expect(error_of([&] { design_for(formula); }).find("did you mean") == std::string::npos);
  expect_error([] { design_for("y ~ body"); }, "did you mean 'body mass'?");
}

TEST_CASE("one code of censoring may stand for every row", "[formula]") {
  expect(design_for("x | cens('interval', x + z) ~ 1", trial_rows, "gaussian").response.censoring ==
         std::vector<double>(4, 2));
  expect_error([] { design_for("x | cens('both') ~ 1", trial_rows, "gaussian"); },
               "no censoring code");
}

}  // namespace
}  // namespace support
