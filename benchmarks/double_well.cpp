#include "compiled/samplers.hpp"
#include "program/program.hpp"

int main(int argc, char** argv) {
  fmala::command::Program program("double_well", "Samples a product of double wells.",
                                  fmala::samplers::names({"gboma"}), "fmala", {});
  fmala::Index dimension = 1000;
  program.add("--dimension", dimension, "The number of coordinates");
  return program.main(argc, argv, [&] {
    const auto target = fmala::models::double_well(dimension);
    const fmala::Options options = program.options(0, dimension);
    program.report(program.sampler() == "gboma"
                       ? fmala::sample(target, fmala::Gboma::gaussian_exact(), options)
                       : fmala::samplers::sample(target, program.sampler(), options));
  });
}
