// The relative risk in each area of a map. The model is in common/disease_model.hpp.
#include "common/disease_data.hpp"
#include "compiled/samplers.hpp"
#include "program/program.hpp"

namespace {

/// A 20 by 20 grid of areas, with a smooth risk.
disease::Data simulate() {
  constexpr fmala::Index side = 20;
  fmala::Rng rng(/*seed=*/1987);
  fmala::Vector cases(side * side);
  fmala::Vector exposure(side * side);
  std::vector<fmala::Edge> edges;
  for (fmala::Index i = 0; i < side * side; ++i) {
    const auto [row, column] = std::div(i, side);
    if (column > 0) edges.emplace_back(i - 1, i);
    if (row > 0) edges.emplace_back(i - side, i);
    exposure[i] = 2 + 10 * fmala::uniform(rng);
    const double risk = std::exp(0.6 * std::sin(0.3 * static_cast<double>(row)) *
                                 std::cos(0.4 * static_cast<double>(column)));
    cases[i] = std::poisson_distribution<int>(exposure[i] * risk)(rng);
  }
  return {cases, exposure, fmala::SparsePattern(side * side, edges)};
}

}  // namespace

int main(int argc, char** argv) {
  fmala::command::Program program(
      "disease_map", "Samples the log relative risks x of a disease map on an adjacency graph.",
      fmala::samplers::names(), "matched-mala", {.draws = 2500});
  disease::Source source;
  program.add("--data", source.areas, "A table with one row per area; simulated if not given");
  program.add("--edges", source.edges, "A table of pairs of neighbours; by default DATA_edges.csv");
  program.add("--id", source.id,
              "The column that the edges refer to; by default id, or else rows count from 1");
  program.add("--keep-order", source.keep_order, "The edges count rows from 1, whatever the ids");
  program.add("--column", source.cases,
              "The column of counts; by default observed, cases or events");
  program.add("--exposure", source.exposure,
              "The column of expected counts; by default expected or exposure");

  return program.main(argc, argv, [&] {
    if (source.areas.empty() &&
        !(source.edges + source.cases + source.exposure + source.id).empty())
      throw std::runtime_error("--edges, --id, --column and --exposure need --data");
    if (source.edges.empty())
      source.edges =
          std::filesystem::path(source.areas).replace_extension().string() + "_edges.csv";
    const auto model =
        disease::model(source.areas.empty() ? simulate() : disease::read(source, program));
    fmala::Options options = program.options(2, model.dimension());
    // A hyperparameter move refactorises the sparse precision, and a single step does not; so
    // several of those go with each move.
    if (program.sampler().ends_with("mala")) options.field_steps = 5;
    program.report(fmala::samplers::sample(model, program.sampler(), options));
  });
}
