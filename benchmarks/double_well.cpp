#include <fmala/models/test_targets.hpp>
#include <fmala/proposals/fmala.hpp>
#include <fmala/proposals/gboma.hpp>
#include <fmala/proposals/mala.hpp>
#include <fmala/run/sample.hpp>

#include "common/program.hpp"

int main(int argc, char** argv) {
  example::Program program("double_well", "Samples a product of double wells.",
                           {"fmala", "mala", "gboma"}, {});
  fmala::Index dimension = 1000;
  program.add("--dimension", dimension, "The number of coordinates");
  return program.main(argc, argv, [&] {
    const auto target = fmala::models::double_well(dimension);
    const fmala::Options options = program.options(0, dimension);
    if (program.sampler() == "fmala")
      program.report(fmala::sample(target, fmala::Fmala{}, options));
    if (program.sampler() == "mala") program.report(fmala::sample(target, fmala::Mala{}, options));
    if (program.sampler() == "gboma")
      program.report(fmala::sample(target, fmala::Gboma::gaussian_exact(), options));
  });
}
