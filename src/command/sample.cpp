// A compiled Stan program's posterior, as Stan's CSV. docs/start/other_systems.md is its manual.
#include "command/sample.hpp"

#include <fmala/output/csv_sink.hpp>
#include <fstream>
#include <iostream>

#include "foreign/outcome.hpp"
#include "foreign/stan_library.hpp"
#include "program/program.hpp"

namespace fmala::command {
namespace {

std::string json_in(const std::string& path) {
  if (path.empty()) return {};
  std::ifstream file(detail::path_of(path), std::ios::binary);
  if (!file || detail::is_folder(detail::path_of(path)))
    throw formula::Error(formula::Error::Kind::file, "cannot read '" + path + "'");
  const std::string text(std::istreambuf_iterator<char>(file), {});
  constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";
  return text.substr(text.starts_with(byte_order_mark) ? byte_order_mark.size() : 0);
}

}  // namespace

int sample_command(int argc, char** argv) {
  constexpr Index most_summarised = 100;  // with more, some R-hat is above 1.01 by chance
  std::string model, data, initial;
  Program program("sample", "Draws from the posterior of a compiled Stan program.",
                  {"auto", "nuts"}, "nuts", {.draws = 2000, .check_derivatives = false});
  program.add("--model", model, "A library with BridgeStan's interface");
  program.add("--data", data, "Its data, as a JSON file");
  program.add("--initial", initial,
              "A JSON file with a value of every parameter; by default random");
  return program.main(argc, argv, [&] {
    if (model.empty())
      throw std::invalid_argument(
          "--model is missing; give a library that BridgeStan has compiled");
    Options options = program.given_options();
    const foreign::StanLibrary library(model, json_in(data), options.seed);
    if (!library.allows_threads() && options.threads > 1)
      throw std::invalid_argument(
          "--threads needs a library that was compiled with STAN_THREADS=true");
    if (!library.allows_threads()) options.threads = 1;
    if (!initial.empty()) options.initial = library.to_unconstrained(json_in(initial));
    program.add_chain_sink(options, csv_sink(program.folder()));
    const foreign::Density& density = library.density();
    const Fit fit = foreign::with_models_error(
        density, [&] { return foreign::sample_by_gradient(density, program.sampler(), options); });
    if (const auto note = foreign::note_of_errors(density, fit))
      std::cerr << "note: " << *note << '\n';
    program.report(fit, [&] { return foreign::summary_of_some(density, fit, most_summarised); });
  });
}

}  // namespace fmala::command
