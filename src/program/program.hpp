#pragma once

#include <fmala/formula.hpp>

#include "program/command_line.hpp"
#include "program/output_folder.hpp"
#include "program/status_line.hpp"

namespace fmala::command {

/// What the sampling examples share: their options, Ctrl-C, the output folder and the report.
class Program : public CommandLine {
 public:
  /// The first of `samplers` is the default. A run that was stored by another, and is resumed
  /// without --sampler, comes from the first release, whose default was `former_default`.
  Program(std::string name, const std::string& description,
          const std::vector<std::string>& samplers, std::string former_default, Options defaults);

  /// Calls `body` with the options parsed. The status is 130 if the run was interrupted.
  int main(int argc, char** argv, const std::function<void()>& body);

  /// With this option, a folder that holds a run is resumed even without --resume.
  void resume_with(std::string option) { resuming_option_ = std::move(option); }

  /// If this holds of --output, the program only reads the results there, and so cannot lose them.
  void only_reads_if(std::function<bool(const std::filesystem::path&)> test) {
    only_reads_ = std::move(test);
  }

  /// What the program is doing, to be shown if it takes long; empty for nothing.
  void set_phase(std::string phase) { status_.set(std::move(phase)); }

  /// Stops on Ctrl-C, and shows its phases in the same way.
  formula::Monitor monitor();

  const std::string& sampler() const { return sampler_; }
  const std::filesystem::path& folder() const { return folder_; }

  /// Whether a stored run is being resumed that took its files in the plain way: rows as they come,
  /// and no column of money. It must go on as it began.
  bool resumes_plain_reading() const { return stored("label") == ""; }
  bool resumes() const { return stored("label").has_value(); }

  /// Records in the checkpoints that the files were not taken in the plain way.
  void label_reading(const std::string& how) { options_.checkpoints.label += how + "; "; }

  /// What the flags say, with the folder and the stop; no sink but that of --save-all.
  Options given_options() const;

  /// Puts the sink of the chains' files first. Under --overwrite, the report of an earlier run and
  /// its further `results` are removed before the new run writes anything.
  void add_chain_sink(Options& options, SinkFactory sink,
                      std::vector<std::string> results = {}) const;

  /// For a model of `size` values. The first `leading`, and ten more evenly spaced, are kept and
  /// written to the chains' files; every value gets a mean, an sd and a Monte Carlo error.
  Options options(Index leading, Index size) const;

  /// Prints a summary, and writes summary.csv and diagnostics.svg. Returns a row for every value.
  /// The summary is of all the kept values, unless a function is given to make it.
  Summary report(const Fit& fit, const std::function<Summary()>& summarise = {}) const;

 private:
  /// One of the first settings of the run that is being resumed.
  std::optional<std::string> stored(std::string_view setting) const;

  std::string name_, sampler_, former_default_, output_, resuming_option_;
  std::function<bool(const std::filesystem::path&)> only_reads_;
  std::filesystem::path folder_;
  std::optional<fmala::detail::FolderLock> lock_;  // held until the figures too are written
  Options options_;
  StatusLine status_;
  bool save_all_ = false, shows_plan_ = false;
};

}  // namespace fmala::command
