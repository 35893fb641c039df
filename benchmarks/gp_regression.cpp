#include "common/columns.hpp"
#include "compiled/samplers.hpp"
#include "gp_model.hpp"

int main(int argc, char** argv) {
  fmala::command::Program program("gp_regression",
                                  "Samples a Poisson regression on a Gaussian process.",
                                  fmala::samplers::names(), "auto", {});
  std::string file;
  program.add("--data", file, "A table with the columns x and k");
  return program.main(argc, argv, [&] {
    const fmala::tables::Table table = example::read_table(file, "k");
    const gp::Model model(example::to_vector(table.numbers(table.find("x"))),
                          example::to_vector(table.counts(table.find("k"))));
    program.report(fmala::samplers::sample(model, program.sampler(),
                                           program.options(model.dimension(), model.dimension())));
  });
}
