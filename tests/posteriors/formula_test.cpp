// The formula layer as a host sees it: frames in, and values and errors out.
#include <fmala/formula.hpp>

#include "support/catch.hpp"

namespace support {
namespace {

namespace formula = fmala::formula;

/// y rises by 2 from the dose "low" to "high", and by 1 from one site to the next.
formula::Frame dose_frame() {
  std::vector<double> y, site;
  std::vector<std::ptrdiff_t> dose;
  for (int row = 0; row < 60; ++row) {
    dose.push_back(row % 2);
    site.push_back(row % 5);
    y.push_back(2 * (row % 2) + row % 5 + 0.1 * std::sin(row * row));
  }
  dose[7] = -1;
  return {{formula::Column::numbers("y", y),
           formula::Column::factor("dose", {"low", "high", "unused"}, dose),
           formula::Column::numbers("site", site)}};
}

formula::Error formula_error(const formula::Specification& specification) {
  try {
    const formula::Model model(specification, dose_frame());
  } catch (const formula::Error& error) {
    return error;
  }
  return {formula::Error::Kind::file, "none"};
}

TEST_CASE("a frame's factor keeps its order, and new rows are predicted", "[formula]") {
  const formula::Model model({"y ~ dose + (1 | site)"}, dose_frame());
  expect_text(model.notes()[0], "1 of 60 rows are left out for a missing value (1 in dose)");
  expect(model.names()[1] == "beta_dose_high" && model.observed_rows()[7] == 9);
  const fmala::Fit fit = model.sample();
  const fmala::Statistics effect = fit.summary().rows[1];
  expect(std::abs(effect.mean - 2) < 4 * effect.sd && effect.sd < 0.05);

  const formula::Posterior posterior(model, fit);
  const formula::Frame rows({formula::Column::text("dose", {"high", "", "low"}),
                             formula::Column::text("site", {"3", "3", "3.0"})});
  const fmala::Matrix means =
      formula::Prediction(model, rows).draws(posterior, formula::Prediction::Kind::mean);
  for (const fmala::Index draw : {fmala::Index{0}, means.rows() - 1}) {
    expect(std::abs(means(draw, 0) - means(draw, 2) - posterior.draws()(draw, 1)) < 1e-12);
    expect(std::isnan(means(draw, 1)));
  }
  const formula::Prediction other({{"y ~ dose"}, dose_frame()}, rows);
  expect_error([&] { other.draws(posterior, formula::Prediction::Kind::mean); }, "another model");
}

TEST_CASE("an error has a kind, and the row and column at fault", "[formula]") {
  using Kind = formula::Error::Kind;
  const formula::Error count = formula_error({"y ~ dose", "poisson"});
  expect(count.kind == Kind::data && count.row == 2 && count.column == "y" &&
         count.notes.size() == 1);
  expect_text(count.what(), "the table, row 2, column 'y'");
  expect(formula_error({"y ~ dos"}).kind == Kind::formula &&
         formula_error({"y ~ dos"}).column == "dos");
  expect(formula_error({"y ~ 1", "normal"}).kind == Kind::family);
  expect(formula_error({"y ~ 1", "gaussian", {"sigma ~ normal(0, -1)"}}).kind == Kind::prior);
  expect(formula_error({"y ~ bym2(site)"}).kind == Kind::graph);
  expect(formula_error({"y ~ site + rw2(site)"}).kind == Kind::model);
  expect_error([] { formula::Model({"y ~ 1"}, dose_frame()).sample({}, "hmc"); },
               "no sampler 'hmc'");
}

TEST_CASE("a monitor is told each phase, and can stop it", "[formula]") {
  std::vector<std::string> phases;
  formula::Monitor monitor;
  monitor.on_progress = [&](std::string_view phase, double /*share*/) {
    phases.emplace_back(phase);
    if (phase == "assembling the model") monitor.stop.request_stop();
  };
  expect_error([&] { formula::Model({"y ~ dose"}, dose_frame(), monitor); }, "stopped on request");
  expect(phases.front() == "building the terms" && phases.back() == "assembling the model");
}

}  // namespace
}  // namespace support
