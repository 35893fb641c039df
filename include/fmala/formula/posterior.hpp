#pragma once

#include "fmala/formula/model.hpp"

namespace fmala::formula {

/// Leave-one-out cross-validation, by Pareto-smoothed importance sampling.
struct CrossValidation {
  struct Total {
    double estimate, se;
  };

  Total elpd;  ///< the expected log predictive density
  Total p;     ///< the effective number of parameters
  /// For each row with a response: elpd, its Monte Carlo error, p, Pareto k and the weights' ESS.
  Matrix pointwise;
  std::vector<std::string> warnings;
};

/// A model with whole draws of its parameters and effects, which is all that prediction needs.
class Posterior {
 public:
  /// From the fit's snapshots.
  Posterior(Model model, const Fit& fit);

  const Model& model() const { return model_; }
  const std::vector<std::string>& names() const { return names_; }
  /// One row for each draw, and one column for each name.
  const Matrix& draws() const { return draws_; }

  /// One row for each draw, and one column for each of the model's `observed_rows`.
  Matrix log_likelihood(Index threads = 0, const Monitor& monitor = {}) const;
  /// It never holds that matrix.
  CrossValidation loo(Index threads = 0, const Monitor& monitor = {}) const;

  /// The file holds the model's frame too. Every later release loads it.
  void save(const std::filesystem::path& path) const;
  static Posterior load(const std::filesystem::path& path, const Monitor& monitor = {});

 private:
  friend struct detail::StoredPosterior;
  explicit Posterior(Model model);

  Model model_;
  std::vector<std::string> names_;
  Matrix draws_;
};

/// New rows for a model. The constructor checks them, so a mistake shows before any sampling.
class Prediction {
 public:
  /// eta without the offset; the expected response; a new response; eta with the offset; or the
  /// chance of each of the response's categories.
  enum class Kind { linear, mean, response, link, probabilities };
  /// Those of the population are the coefficients and the smooths: no group, series or field.
  enum class Terms { all, population };

  /// For the fitted rows, give `model.frame()` itself.
  Prediction(Model model, const Frame& rows, Terms terms = Terms::all, const Monitor& monitor = {});

  /// How the rows were taken, and what may be a mistake in them.
  const std::vector<std::string>& notes() const;
  const std::vector<Warning>& warnings() const;

  /// The same rows, with a seed for the noise of new responses. Without one, each call of `draws`
  /// has noise of its own, and a summary depends on its row alone.
  [[nodiscard]] Prediction seeded(std::uint64_t seed) const;

  /// Where a row has a value for each of several categories or responses, their names; otherwise
  /// none. `draws` and `summarise` then give every row for one category, and then every row for the
  /// next.
  std::vector<std::string> categories(Kind kind) const;

  /// One row for each draw, and one column for each new row: NaN if that lacks a predictor, or is
  /// in a cell that the fitted rows cannot estimate. With 0
  /// `threads` there is one for each core.
  Matrix draws(const Posterior& posterior, Kind kind, Index threads = 0,
               const Monitor& monitor = {}) const;

  /// One row for each new row: its mean, its sd and these quantiles. The draws of all the rows are
  /// never in memory at once.
  Matrix summarise(const Posterior& posterior, Kind kind, const std::vector<double>& probabilities,
                   Index threads = 0, const Monitor& monitor = {}) const;

  /// Means and quantiles of eta, the mean and the response, in as little memory.
  void write_csv(const Posterior& posterior, const std::filesystem::path& path, Index threads = 0,
                 const Monitor& monitor = {}) const;

 private:
  Model model_;
  std::shared_ptr<const detail::NewRows> table_;
  std::optional<std::uint64_t> seed_;
};

}  // namespace fmala::formula
