// The volatility of a series of returns. The model is in common/volatility_model.hpp.
#include "common/band_figure.hpp"
#include "common/volatility_model.hpp"
#include "compiled/samplers.hpp"
#include "halts.hpp"
#include "program/program.hpp"

namespace {

struct Input {
  volatility::Source source;
  volatility::Given given;
  bool compare = false;
};

void check(const Input& input) {
  const auto& [mu, phi, sigma] = input.given;
  if (mu && !(std::abs(*mu) < 500))
    throw std::runtime_error("--mu must be a number between -500 and 500");
  if (phi && !(std::abs(*phi) < 1))
    throw std::runtime_error("--phi must lie strictly between -1 and 1");
  if (sigma && !(*sigma > 0 && std::isfinite(*sigma)))
    throw std::runtime_error("--sigma must be positive and finite");
  if (input.source.file.empty() && (input.source.prices || !input.source.column.empty()))
    throw std::runtime_error("--column and --prices need --data");
}

template <class Model>
fmala::Fit sample_by_name(const Model& model, const std::string& sampler,
                          const fmala::Options& options) {
  if (sampler == "rwm") return fmala::sample(model, fmala::Rwm{}, options);
  if (sampler == "moma") return fmala::sample(model, fmala::Moma{}, options);
  if (sampler == "boma") return fmala::sample(model, fmala::Gboma{}, options);  // every a_i = 1
  if (sampler == "gboma") return fmala::sample(model, fmala::Gboma::gaussian_exact(), options);
  return fmala::samplers::sample(model, sampler, options);
}

template <class Model>
void analyse(const Model& model, const volatility::Returns& returns, const Input& input,
             const fmala::command::Program& program) {
  if (input.compare) {
    std::cout << fmala::compare_samplers(model);
    return;
  }
  const fmala::Options options =
      program.options(model.dimension() - returns.values.size(), model.dimension());
  const fmala::Summary all = program.report(sample_by_name(model, program.sampler(), options));
  const fmala::Panel panel{.title = "Volatility, with its 90% posterior band",
                           .x = {"day"},
                           .y = {.label = "standard deviation of the return", .min = 0}};
  fmala::write_svg(example::path_figure(all, returns.values.size(), 0.5, panel, returns.days),
                   program.folder() / "volatility.svg");
}

}  // namespace

int main(int argc, char** argv) {
  fmala::command::Program program(
      "volatility",
      "Samples a stochastic volatility model of a series of returns, and draws the volatility.",
      fmala::samplers::names({"rwm", "moma", "boma", "gboma"}), "matched-fmala", {.draws = 5000});
  Input input;
  program.add("--data", input.source.file,
              "A table of returns (CSV, at most 128 MB); simulated if not given");
  program.add("--column", input.source.column, "The name of its column of returns");
  program.add("--prices", input.source.prices,
              "The column holds prices; use their log returns in percent");
  program.add("--mu", input.given.mu, "Fix the mean log variance; inferred if not given");
  program.add("--phi", input.given.phi, "Fix the persistence; inferred if not given");
  program.add("--sigma", input.given.sigma,
              "Fix the sd of the shocks to log variance; inferred if not given");
  program.add("--zeros-as-missing", input.source.zeros_as_missing,
              "Take a return of exactly 0 as a day without trading");
  example::SeriesOptions series(program);
  program.add("--compare", input.compare, "Only compare the samplers, by short pilot runs");

  return program.main(argc, argv, [&] {
    check(input);
    if (input.source.file.empty())
      std::cout << "2000 returns simulated with mu = -0.4, phi = 0.98, sigma = 0.15\n";
    const volatility::Returns returns =
        input.source.file.empty() ? volatility::Returns{volatility::simulate(2000)}
                                  : volatility::read_returns(input.source, program, series);
    const volatility::Data data(returns.values);
    const auto& [mu, phi, sigma] = input.given;
    if (!input.source.file.empty())
      volatility::check_halts(returns, input.source.file, sigma || program.resumes());
    if (mu && phi && sigma) {
      analyse(volatility::path(data, *mu, *phi, *sigma), returns, input, program);
    } else {
      analyse(volatility::model(data, input.given), returns, input, program);
    }
  });
}
