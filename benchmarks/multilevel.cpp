#include "common/columns.hpp"
#include "compiled/samplers.hpp"
#include "multilevel_models.hpp"

int main(int argc, char** argv) {
  fmala::command::Program program("multilevel",
                                  "Samples a model of radon in homes, or of answers to test items.",
                                  fmala::samplers::names(), "auto", {});
  std::string file;
  std::string name = "radon";
  program.add("--data", file, "A table of the response and two more columns; groups count from 1");
  program.add("--model", name, "radon, items or items-jointly");
  return program.main(argc, argv, [&] {
    const fmala::tables::Table table = example::read_table(file, "");
    const auto numbers = [&](std::size_t column) {
      return example::to_vector(table.numbers(column));
    };
    const auto groups = [&](std::size_t column) {
      return multilevel::from_one(table.counts(column));
    };
    const auto run = [&](const auto& model) {
      program.report(
          fmala::samplers::sample(model, program.sampler(), program.options(5, model.dimension())));
    };
    if (name == "radon") return run(multilevel::radon(numbers(0), numbers(1), groups(2)));
    if (name == "items") return run(multilevel::two_parameter(numbers(0), groups(1), groups(2)));
    run(multilevel::two_parameter_jointly(numbers(0), groups(1), groups(2)));
  });
}
