// Multilevel, time-series and spatial regression from a formula. docs/regression.md is its manual.
#include "command/fit.hpp"

#include <fstream>
#include <iostream>
#include <sstream>

#include "compiled/samplers.hpp"
#include "formula/aliasing.hpp"
#include "formula/degenerate.hpp"
#include "formula/incomplete_rows.hpp"
#include "formula/prediction/fitted_rows.hpp"
#include "formula/prediction/new_table.hpp"
#include "formula/priors.hpp"
#include "program/program.hpp"
#include "tables/frames.hpp"
#include "tables/text_file.hpp"

namespace fmala::command {
namespace {

using namespace formula::detail;
using fmala::detail::join;
using formula::Error;
using formula::Frame;

constexpr const char* simulated_formula =
    "cases ~ dose + programme + (1 | clinic) + rw2(month) + seasonal(month, 12)";

/// Six years of monthly counts at twelve clinics, and a seventh to forecast.
std::string simulated_table() {
  Rng rng(/*seed=*/2024);
  std::normal_distribution<double> normal;
  std::string text = "clinic,month,programme,dose,cases\n";
  for (int clinic = 0; clinic < 12; ++clinic) {
    const double level = 2 + 0.4 * normal(rng);
    for (int month = 1; month <= 84; ++month) {
      const double dose = std::round(50 + 10 * normal(rng));
      const bool programme = month > 20 + 4 * clinic;
      const double eta = level + 0.01 * (dose - 50) - (programme ? 0.25 : 0) +
                         0.4 * std::sin(month / 15.0) +
                         0.3 * std::cos(std::numbers::pi * month / 6);
      const int cases = std::poisson_distribution<int>(std::exp(eta))(rng);
      text += join({std::string(1, static_cast<char>('A' + clinic)), ",", month,
                    programme ? ",yes," : ",no,", dose, ",",
                    month <= 72 ? std::to_string(cases) : "NA", "\n"});
    }
  }
  return text;
}

/// Stan's files take only letters, digits and underscores before a numeric index.
SinkFactory stan_sink(const std::filesystem::path& folder, std::vector<std::string> names,
                      const std::vector<Index>& columns) {
  std::unordered_set<std::string> taken;
  for (const Index k : columns) {
    std::string& name = names[k];
    if (name.starts_with("eta[") || name.starts_with("log_lik[")) continue;
    const auto is_sign = [](unsigned char c) { return c < 0x80 && std::isalnum(c) == 0; };
    std::replace_if(name.begin(), name.end(), is_sign, '_');
    name.erase(name.find_last_not_of('_') + 1);
    const std::string plain = name;
    for (int copy = 2; !taken.insert(name).second; ++copy) name = join({plain, "_", copy});
  }
  return [sink = csv_sink(folder, columns), names = std::move(names)](SinkInfo info) {
    info.names = names;
    return sink(info);
  };
}

/// The parameters, and ten of the rows' predictors.
std::vector<Index> kept_values(const latent::Model& model) {
  const std::vector<Index> eta = model.indices("eta");
  std::vector<Index> kept(model.parameter_count());
  std::iota(kept.begin(), kept.end(), 0);
  for (std::size_t k = 0; k < 10; ++k) kept.push_back(eta[(eta.size() - 1) * k / 9]);
  kept.erase(std::unique(kept.begin(), kept.end()), kept.end());
  return kept;
}

/// The chains' files have the kept values, and then any log likelihoods.
Options options_for(const Program& program, const latent::Model& model, bool log_lik) {
  const std::vector<std::string> names = model.names();
  std::vector<Index> kept = kept_values(model);
  Options options = program.options(0, std::ssize(names));
  // Each hyperparameter takes its share of warm-up to learn, and of the draws to explore.
  const Index hyperparameters = model.parameters().dimension();
  if (!program.given("--warmup")) options.warmup *= std::max<Index>(1, (hyperparameters + 3) / 4);
  if (!program.given("--draws")) options.draws *= std::max<Index>(1, (hyperparameters + 5) / 6);
  options.keep = kept;
  options.snapshots = std::min(
      options.snapshots, std::max<Index>(12'000'000 / std::ssize(names) / options.chains, 16));
  for (const Index k : log_lik ? model.indices("log_lik") : std::vector<Index>()) kept.push_back(k);
  options.sinks[0] = stan_sink(program.folder(), names, kept);
  return options;
}

/// What each column of the chains' files holds. Stan's names lose signs, as that of the level A-,
/// and log_lik[k] counts only the rows with a response.
void write_columns(const Design& design, const Fit& fit, const std::filesystem::path& folder) {
  std::string header;
  for (Index k = 1; k <= fit.chains() && header.empty(); ++k) {
    std::ifstream chain(folder / join({"chain_", k, ".csv"}));
    while (std::getline(chain, header) && header.starts_with('#')) {
    }
  }
  std::string text = "column,name,row\n";
  std::istringstream cells(header);
  const std::vector<Index> observed = design.response.observed;
  constexpr Index sampler_columns = 3;  // lp__ and the like
  Index k = -sampler_columns;
  for (std::string column; std::getline(cells, column, ','); ++k) {
    if (k < 0) continue;
    const Index term = k - std::ssize(fit.names());
    text += term < 0 ? join({column, ",", fmala::detail::csv_field(fit.names()[k]), ",\n"})
                     : join({column, ",log_lik[", term + 1, "],",
                             design.row_numbers[observed.at(term)], "\n"});
  }
  fmala::detail::replace_file(folder / "columns.csv", text);
}

/// With --overwrite, they would describe draws that are gone.
void remove_reports(const std::filesystem::path& folder) {
  for (const char* earlier : {"coefficients.svg", "time.svg", "map.svg", "predictive_check.svg",
                              "predictions.csv", "columns.csv"})
    fmala::detail::remove_file(folder / earlier);
}

void write_figures(const Design& design, const latent::Model& model, const Fit& fit,
                   const Summary& all, const std::filesystem::path& folder) {
  write_columns(design, fit, folder);
  const Predictions predictions(design, model, fit);
  if (predictions.empty()) return;
  Figures figures{model, all, folder};
  for (const auto& term : design.terms) term->draw(figures);
  if (!figures.over_time.empty())
    write_svg({.panels = figures.over_time, .panel_width = 900, .panel_height = 260},
              folder / "time.svg");
  write_svg(predictions.check(), folder / "predictive_check.svg");
  predictions.write_table(folder / "predictions.csv");
}

/// Where the message alone would not say which option to change.
std::string flag_for(Error::Kind kind) {
  using enum Error::Kind;
  return kind == prior ? "--prior: " : kind == graph ? "--graph: " : "";
}

void print_notes(std::vector<std::string>& notes) {
  for (const std::string& note : std::exchange(notes, {})) std::cerr << "note: " << note << '\n';
}

Design read_design(const Formula& formula, const Frame& frame, const FamilyKind& family,
                   const std::optional<Frame>& graph) {
  Variables variables(formula, frame);
  Remarks remarks{leave_out_incomplete_rows(variables, family), {}};
  print_notes(remarks.notes);
  Design design(variables, family, graph, remarks);
  if (formula.conventions.reviews_design()) {
    drop_aliased_columns(*design.coefficients, remarks);
    refuse_degenerate_model(design, family.make(design.response).likelihood());
  }
  print_notes(remarks.notes);
  for (const std::string& warning : remarks.warnings) std::cerr << "warning: " << warning << '\n';
  return design;
}

}  // namespace

int fit_command(const std::string& name, int argc, char** argv) {
  Program program(name, "Fits a latent Gaussian model, given by a formula, to a table.",
                  samplers::names(), "auto", {.warmup = 500, .draws = 2000});
  std::string data, formula, date_order, predict, graph, family;
  std::vector<std::string> families;
  for (const FamilyKind& kind : family_kinds()) families.push_back(kind.name);
  std::vector<std::string> priors;
  bool log_lik = false;
  program.add("--data", data, "A table with one row per observation; simulated if not given");
  program.add("--formula", formula, "As in lme4 and brms: 'y ~ x + (1 | g) + rw1(t)'");
  program.add("--family", family, "By default gaussian, or poisson for the simulated table",
              families);
  program.add("--graph", graph, "For bym2: a table of pairs of neighbouring areas");
  program.add_each("--prior", priors, "Replaces one, as in 'sd_g ~ normal(0, 1)'; may be repeated");
  program.add("--log-lik", log_lik,
              "Write each row's log likelihood to the chains' files, for loo");
  program.add("--predict", predict,
              "A table of new rows to predict; a finished run in --output is not sampled again");
  program.resume_with("--predict");
  program.add("--date-order", date_order,
              "How to read a date such as 01/02/03, if the file does not show it",
              {"dmy", "mdy", "ymd"});

  const auto fit_model = [&] {
    if (!data.empty() && !program.given("--formula"))
      throw std::runtime_error("--data needs a --formula, such as 'y ~ x + (1 | g)'");
    if (!program.given("--formula")) formula = simulated_formula;
    if (family.empty()) family = data.empty() ? "poisson" : "gaussian";
    std::optional<Frame> pairs;
    const Conventions& conventions =
        program.resumes() ? conventions_of_run(program.folder()) : current_conventions();
    program.set_phase("reading the tables");
    tables::FrameReader reader{[&](const std::vector<std::string>& names) {
                                 return uses_of(Formula(formula, conventions, names), names);
                               },
                               tables::date_order_of(date_order)};
    const Frame frame = data.empty() ? reader.table(simulated_table(), "the simulated table")
                                     : reader.table(tables::read_bytes(data), data);
    if (!graph.empty()) pairs = reader.graph(tables::read_bytes(graph), graph, frame);
    print_notes(reader.notes);
    const Formula parsed(formula, conventions, frame.names());
    const Design design = read_design(parsed, frame, find_family(family), pairs);
    std::optional<NewTable> new_table;
    if (!predict.empty()) {
      new_table.emplace(parsed, design,
                        reader.new_table(tables::read_bytes(predict), predict, frame));
      print_notes(reader.notes);
      for (const std::string& note : new_table->notes())
        std::cerr << "note: " << predict << ": " << note << '\n';
    }
    program.set_phase("assembling the model");
    latent::Model model = design.model(conventions);
    for (const std::string& prior : priors) set_prior(model, prior);
    model.report_log_likelihood(log_lik);
    std::cout << formula << '\n' << model.describe() << std::endl;

    Options options = options_for(program, model, log_lik);
    options.checkpoints.label = conventions.label();
    program.set_phase("loading the stored run");
    const Fit fit = samplers::sample(model, program.sampler(), options);
    program.set_phase("writing the results");
    const std::filesystem::path predicted = program.folder() / "new_predictions.csv";
    if (options.overwrite) fmala::detail::remove_file(predicted);
    remove_reports(program.folder());
    write_figures(design, model, fit, program.report(fit), program.folder());
    if (!new_table || fit.stopped()) return;
    program.set_phase("predicting");
    new_table->write({model, fit.value_names(), fit.snapshots()}, options.threads, predicted);
    std::cout << "The predictions for " << predict << " are in " << predicted.string() << '\n';
  };
  return program.main(argc, argv, [&] {
    try {
      fit_model();
    } catch (const formula::Error& error) {
      throw std::runtime_error(flag_for(error.kind) + error.what());
    }
  });
}

}  // namespace fmala::command
