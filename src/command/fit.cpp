// Multilevel, time-series and spatial regression from a formula. docs/start/regression.md is its
// manual.
#include "command/fit.hpp"

#include <iostream>

#include "command/chain_files.hpp"
#include "command/simulated.hpp"
#include "formula/hosts/description.hpp"
#include "formula/hosts/forecast.hpp"
#include "formula/hosts/messages.hpp"
#include "program/earlier_results.hpp"
#include "program/program.hpp"
#include "tables/frames.hpp"
#include "tables/text_file.hpp"

namespace fmala::command {
namespace {

using formula::Error;
using formula::Model;

constexpr const char *new_predictions = "new_predictions.csv", *forecast = "forecast.svg";

std::string listed(const std::vector<std::string>& names) {
  std::string list;
  for (const std::string& name : names) list += (list.empty() ? "" : ", ") + name;
  return list;
}

void print(const std::string& kind, const std::vector<std::string>& remarks) {
  for (const std::string& remark : remarks) std::cerr << kind << ": " << remark << '\n';
}

/// Where the message alone would not say which option to change.
std::string flag_for(Error::Kind kind) {
  using enum Error::Kind;
  return kind == prior ? "--prior: " : kind == graph ? "--graph: " : "";
}

class FitCommand {
 public:
  explicit FitCommand(const std::string& name)
      : program_(name, "Fits a latent Gaussian model, given by a formula, to a table.",
                 formula::sampler_names(), "auto", {.warmup = 500, .draws = 2000}) {
    program_.add("--data", data_, "A table with one row per observation; simulated if not given");
    program_.add("--formula", specification_.formula,
                 "As in lme4 and brms: 'y ~ x + (1 | g) + rw1(t)'");
    program_.add("--family", family_,
                 "By default gaussian, or poisson for the simulated table. A link follows it, as "
                 "in 'gaussian(log)', and several responses' are joined by ';'. One of: " +
                     listed(formula::family_names()));
    program_.add("--graph", graph_, "For bym2: a table of pairs of neighbouring areas");
    program_.add_each(
        "--data2", data2_,
        "NAME=FILE, for a matrix, pedigree or tree that the formula names; may be repeated");
    program_.add("--prior-only", specification_.prior_only,
                 "Draw from the prior, without the responses");
    program_.add_each("--prior", specification_.priors,
                      "Replaces one, as in 'sd_g ~ normal(0, 1)'; may be repeated");
    program_.add("--log-lik", specification_.log_likelihood,
                 "Write each row's log likelihood to the chains' files, for loo");
    program_.add("--all-rows", specification_.all_rows,
                 "Write eta and a prediction for each row, even of over 200,000");
    program_.add("--predict", predict_,
                 "A table of new rows to predict; with only --output, from the finished run there");
    program_.resume_with("--predict");
    program_.only_reads_if([this](const auto& folder) { return needs_only_saved_fit(folder); });
    program_.add("--date-order", date_order_,
                 "How to read a date such as 01/02/03, if the file does not show it",
                 {"dmy", "mdy", "ymd"});
  }

  int main(int argc, char** argv) {
    return program_.main(argc, argv, [&] {
      try {
        needs_only_saved_fit(program_.folder()) ? predict_from_saved_fit() : fit();
      } catch (const Error& error) {
        print("note", error.notes);
        throw std::runtime_error(flag_for(error.kind) + formula::hosts::plain_message(error));
      }
    });
  }

 private:
  void fit() {
    const Model model = read_model();
    std::optional<formula::Prediction> prediction;
    if (!predict_.empty()) prediction = read_new_rows(model);
    std::cout << model.specification().formula << '\n' << model.describe() << std::endl;

    const std::optional<formula::Result> result = report(model, sample(model));
    if (!result) return;
    result->save(program_.folder() / saved_fit);
    detail::remove_file(program_.folder() / replaced_fit);
    if (prediction) predict(*prediction, *result->posterior);
  }

  Fit sample(const Model& model) {
    const Options options = options_for(model);
    if (options.most_draws > options.draws) {
      std::cout << "Each chain takes " << options.draws
                << " draws, and doubles them until R-hat and ESS pass, up to " << options.most_draws
                << ". --draws fixes their number.\n"
                << std::endl;
    }
    program_.set_phase("loading the stored run");
    Fit fit = model.sample(options, program_.sampler());
    if (!fit.stopped() && fit.chain(0).draws > options.draws)
      std::cout << "The run went on to " << fit.chain(0).draws << " draws a chain.\n\n";
    return fit;
  }

  /// Returns what is to be saved, unless the run was stopped.
  std::optional<formula::Result> report(const Model& model, const Fit& fit) {
    program_.set_phase("writing the results");
    const std::filesystem::path& folder = program_.folder();
    Summary all = program_.report(fit);
    write_columns(model, fit, folder);
    auto figures = model.write_results(fit, all, folder, program_.monitor());
    if (fit.stopped()) return {};
    formula::Result result(fit, std::move(all));
    result.figures = std::move(figures);
    result.posterior.emplace(model, fit);
    return result;
  }

  /// Whether --predict comes with nothing that could ask for another model, or for more draws.
  bool needs_only_saved_fit(const std::filesystem::path& folder) const {
    constexpr std::array of_a_run{"--data",  "--formula", "--family",     "--graph",
                                  "--prior", "--draws",   "--overwrite",  "--moves",
                                  "--plan",  "--data2",   "--prior-only", "--all-rows"};
    const auto given = [&](const char* flag) { return program_.given(flag); };
    if (predict_.empty() || std::any_of(of_a_run.begin(), of_a_run.end(), given)) return false;
    if (std::filesystem::exists(folder / saved_fit)) return true;
    const bool replacing = std::filesystem::exists(folder / replaced_fit);
    if (!replacing && (!has_checkpoint(folder) || given("--resume"))) return false;
    throw std::runtime_error(
        "'" + detail::text_of(folder) + "' has no " + saved_fit + ", as its run is not finished" +
        (replacing ? std::string(" (the fit before it is kept as ") + replaced_fit + ')'
                   : " or is from an earlier release") +
        "; add --predict to the command that began it");
  }

  void predict_from_saved_fit() {
    const auto posterior =
        formula::Posterior::load(program_.folder() / saved_fit, program_.monitor());
    const Model& model = posterior.model();
    std::cout << model.specification().formula << ", from " << posterior.draws().rows()
              << " draws of its fit to " << model.frame().source() << std::endl;
    predict(read_new_rows(model), posterior);
  }

  /// `specification` must outlive it.
  tables::FrameReader reader_for(const formula::Specification& specification) {
    program_.set_phase("reading the tables");
    return {
        [&](const std::vector<std::string>& names) { return columns_used(specification, names); },
        tables::date_order_of(date_order_)};
  }

  Model read_model() {
    if (!data_.empty() && !program_.given("--formula"))
      throw std::runtime_error("--data needs a --formula, such as 'y ~ x + (1 | g)'");
    if (data_.empty() && !predict_.empty())
      print(
          "note",
          {"with no --data, and no saved fit to use, the predictions are for the simulated table"});
    if (!program_.given("--formula")) specification_.formula = simulated_formula;
    specification_.family = !family_.empty() ? text::lower_case(family_)
                            : data_.empty()  ? "poisson"
                                             : "gaussian";
    if (program_.resumes()) specification_.stored_run = program_.folder();
    tables::FrameReader reader = reader_for(specification_);
    if (formula::hosts::comments_hide_rows(specification_))
      reader.comments = tables::Comments::always;
    reader.refuse_absent = [this](const auto&... absent) {
      formula::hosts::refuse_absent_column(specification_, absent...);
    };
    formula::Frame frame = data_.empty() ? reader.table(simulated_table(), "the simulated table")
                                         : reader.table(tables::read_bytes(data_), data_);
    if (!graph_.empty())
      specification_.graph = reader.graph(tables::read_bytes(graph_), graph_, frame);
    for (const std::string& given : data2_) {
      const std::size_t sign = given.find('=');
      if (sign == std::string::npos || specification_.data2.contains(given.substr(0, sign)))
        throw std::runtime_error("--data2 takes NAME=FILE, with each name once, and was given " +
                                 text::quote(given));
      const std::string path = given.substr(sign + 1);
      specification_.data2.emplace(given.substr(0, sign),
                                   reader.object(tables::read_bytes(path), path));
    }
    print("note", reader.notes);
    Model model(specification_, std::move(frame), program_.monitor());
    print("note", model.notes());
    if (!formula::hosts::lists_rows(model))
      print("note", {"the flags for those are --predict and --all-rows"});
    print("warning", model.warnings());
    return model;
  }

  formula::Prediction read_new_rows(const Model& model) {
    tables::FrameReader reader = reader_for(model.specification());
    const formula::Frame& rows =
        new_rows_.emplace(reader.new_table(tables::read_bytes(predict_), predict_, model.frame()));
    print("note", reader.notes);
    formula::Prediction prediction(model, rows, formula::Prediction::Terms::all,
                                   program_.monitor());
    print("note: " + predict_, prediction.notes());
    for (const Warning& warning : prediction.warnings()) print("warning", {warning.text()});
    return prediction;
  }

  Options options_for(const Model& model) const {
    Options options = program_.given_options();
    const Options usual = model.default_options(options.chains, program_.sampler());
    if (!program_.given("--warmup")) options.warmup = usual.warmup;
    if (!program_.given("--draws")) {
      options.draws = usual.draws;
      options.most_draws = usual.most_draws;
    }
    options.keep = usual.keep;
    options.snapshots = usual.snapshots;
    std::vector<std::string> results = Model::result_files();
    results.insert(results.end(), {"columns.csv", new_predictions, forecast});
    program_.add_chain_sink(options, chain_sink(model, options.keep, program_.folder()), results);
    return options;
  }

  void predict(const formula::Prediction& prediction, const formula::Posterior& posterior) {
    const std::filesystem::path path = program_.folder() / new_predictions;
    (program_.given("--seed") ? prediction.seeded(program_.given_options().seed) : prediction)
        .write_csv(posterior, path, program_.given_options().threads, program_.monitor());
    std::cout << "The predictions for " << predict_ << " are in " << detail::text_of(path) << '\n';
    constexpr std::size_t most_drawn = 20'000;  // rows; a longer table is no forecast to look at
    detail::remove_file(program_.folder() / forecast);
    if (formula::hosts::can_forecast(posterior.model()) && new_rows_->rows() <= most_drawn)
      detail::replace_file(
          program_.folder() / forecast,
          formula::hosts::forecast(posterior, {&*new_rows_}, program_.monitor()).svg());
  }

  Program program_;
  formula::Specification specification_;
  std::string data_, family_, graph_, predict_, date_order_;
  std::vector<std::string> data2_;
  std::optional<formula::Frame> new_rows_;
};

}  // namespace

int fit_command(const std::string& name, int argc, char** argv) {
  return FitCommand(name).main(argc, argv);
}

}  // namespace fmala::command
