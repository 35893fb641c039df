#pragma once

#include <map>

#include "fmala/formula/column_use.hpp"
#include "fmala/formula/frame.hpp"
#include "fmala/formula/layout.hpp"
#include "fmala/run/fit.hpp"

namespace fmala::formula {

class Model;

namespace detail {
struct Fitted;
const Fitted& fitted_of(const Model& model);
struct StoredPosterior;
class NewRows;
}  // namespace detail

/// All that defines a model but its data.
struct Specification {
  std::string formula;
  std::string family =
      "gaussian";  ///< of several responses, one for all or one for each: "gaussian; poisson"
  std::vector<std::string> priors{};  ///< each as in "sd_g ~ normal(0, 1)"
  std::optional<Frame> graph{};  ///< for bym2: two columns, with a pair of neighbours in each row
  bool log_likelihood = false;   ///< also report log_lik[k], for the k-th row with a response
  /// The folder of a run that is to be resumed. The model is then as that run's release made it.
  std::filesystem::path stored_run{};
  bool prior_only =
      false;  ///< the responses are not used, but for the default priors' centres and scales
  /// What gr(id, cov = A) and its like name. A matrix has its rows' names in its first column, or
  /// else is the row, column and value of each entry. A pedigree is id, dam and sire. A tree is the
  /// parent, child and length of each branch, or one cell in Newick's format.
  std::map<std::string, Frame> data2{};
  /// Past 200,000 rows, the results have no eta and no prediction for each row without this.
  bool all_rows = false;
};

/// Follows the long work before and after sampling, as the same members of Options follow that.
struct Monitor {
  StopToken stop{};
  /// The share is NaN. It is called as a phase begins, and then ten times a second at most.
  std::function<void(std::string_view phase, double share)> on_progress{};
};

/// Thrown by work that a Monitor stopped. No file is left half written.
struct Stopped : std::exception {
  const char* what() const noexcept override { return "fmala::formula: stopped on request"; }
};

std::vector<std::string> family_names();
std::vector<std::string> sampler_names();
/// Of the terms that are written as calls, such as s and rw1.
std::vector<std::string> term_names();

/// Those of a table with these `columns`. The response's is the first.
std::vector<ColumnUse> columns_used(const Specification& specification,
                                    const std::vector<std::string>& columns);

/// A formula applied to a frame. Copies are cheap. Mistakes in either are thrown as an Error.
class Model {
 public:
  Model(Specification specification, Frame frame, const Monitor& monitor = {});

  const Specification& specification() const;
  const Frame& frame() const;

  /// How the frame was taken: rows left out, baselines, grids.
  const std::vector<std::string>& notes() const;
  /// What may be a mistake in it.
  const std::vector<std::string>& warnings() const;
  const std::vector<Warning>& warnings_in_parts() const;

  /// The family, the components and the priors, on a line each.
  std::string describe() const;
  /// Of all that a fit reports: the parameters, the effects, eta and any log_lik.
  std::vector<std::string> names() const;
  /// Where the values named array[...] are among those.
  std::vector<Index> indices(const std::string& array) const;
  /// The rows of the frame, from 1, that are fitted and have a response.
  std::vector<Index> observed_rows() const;
  /// The response in those rows, as the family takes it: successes, or the number of a category.
  /// A model of several responses is an Error.
  std::vector<double> observed_responses() const;
  /// The name and the description of each prior. The coefficients' default is "joint".
  std::vector<std::pair<std::string, std::string>> priors() const;
  /// Of eta, and then of any further predictor.
  std::vector<PredictorLayout> layout() const;

  /// The warm-up, draws, kept values and snapshots that suit this model. The draws are doubled
  /// until R-hat and ESS pass; for a fixed number, set `most_draws` to 0.
  Options default_options(Index chains = Options().chains,
                          const std::string& sampler = "auto") const;

  Fit sample() const { return sample(default_options()); }
  Fit sample(Options options, const std::string& sampler = "auto") const;

  /// Those that apply, as SVG, by name. `all` is the fit's `full_summary`.
  std::map<std::string, std::string> figures(const Fit& fit, const Summary& all,
                                             const Monitor& monitor = {}) const;
  /// Writes those of `result_files` that apply, and returns the figures.
  std::map<std::string, std::string> write_results(const Fit& fit, const Summary& all,
                                                   const std::filesystem::path& folder,
                                                   const Monitor& monitor = {}) const;
  static std::vector<std::string> result_files();

 private:
  friend const detail::Fitted& detail::fitted_of(const Model& model);
  friend struct detail::StoredPosterior;
  explicit Model(std::shared_ptr<const detail::Fitted> fitted) : fitted_(std::move(fitted)) {}

  std::shared_ptr<const detail::Fitted> fitted_;
};

/// `kept`, which is fit.summary(), with a row for every other value: from the streamed moments and
/// the snapshots. Its warnings name nothing of C++.
Summary full_summary(const Fit& fit, const Summary& kept);

}  // namespace fmala::formula
