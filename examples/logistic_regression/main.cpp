// Logistic regression on predictors as they come: the dense preconditioner that warm-up learns
// makes centring and scaling needless. The model is in common/logistic_model.hpp.
#include "common/columns.hpp"
#include "common/logistic_model.hpp"
#include "compiled/samplers.hpp"
#include "program/program.hpp"

namespace {

/// Predictors on very different scales, with beta = (-6, 0.03, 2, 0.00002).
regression::Model simulate() {
  constexpr int n = 500;
  fmala::Rng rng(/*seed=*/1944);
  fmala::Matrix design(n, 4);
  fmala::Vector outcomes(n);
  for (int i = 0; i < n; ++i) {
    design(i, 0) = 1;
    design(i, 1) = 80 + 100 * fmala::uniform(rng);
    design(i, 2) = fmala::uniform(rng);
    design(i, 3) = 1e5 * fmala::uniform(rng);
    outcomes[i] = fmala::uniform(rng) < fmala::logistic(-6 + 0.03 * design(i, 1) +
                                                        2 * design(i, 2) + 2e-5 * design(i, 3))
                      ? 1
                      : 0;
  }
  return regression::model(design, outcomes);
}

regression::Model read(fmala::command::Program& program, const std::string& file,
                       const std::string& column, const std::vector<std::string>& names) {
  const fmala::tables::Table table = example::read_table(file, column);
  const std::size_t response = table.find(column);
  const std::vector<double> outcomes = table.numbers(response);
  for (std::size_t i = 0; i < outcomes.size(); ++i) {
    if (outcomes[i] != 0 && outcomes[i] != 1) table.reject(i, response, "is neither 0 nor 1");
  }
  return regression::model(
      example::design_matrix(table, example::predictors(program, table, names, response)),
      example::to_vector(outcomes));
}

}  // namespace

int main(int argc, char** argv) {
  fmala::command::Program program("logistic_regression",
                                  "Samples the coefficients of a logistic regression.",
                                  fmala::samplers::names({"boma"}), "boma", {.draws = 2500});
  std::string file;
  std::string column = "y";
  std::vector<std::string> names;
  program.add("--data", file, "A table with one row per case; simulated if not given");
  program.add("--column", column, "The column of outcomes, 0 or 1");
  program.add("--predictors", names, "Columns, separated by commas; by default all other numbers");

  return program.main(argc, argv, [&] {
    const regression::Model model = file.empty() ? simulate() : read(program, file, column, names);
    const fmala::Options options = program.options(model.dimension(), model.dimension());
    program.report(program.sampler() == "boma"
                       ? fmala::sample(model, fmala::Gboma{}, options)
                       : fmala::samplers::sample(model, program.sampler(), options));
  });
}
