#pragma once

#include <fmala/latent/model.hpp>

// A term's part of eta in the rows of a new frame, for every draw.
namespace fmala::formula::detail {

/// Of a model's parameters and effects, one draw in each row.
struct Draws {
  const latent::Model& model;
  const Matrix& values;
  std::string prefix{};  ///< of the term's predictor, whose new levels have noise of their own

  Index size() const { return values.rows(); }
  const double* of(Index value) const { return values.data() + value * size(); }

  /// The residuals' correlations at one draw, if the model has any.
  std::vector<double> correlations(Index draw) const {
    const fmala::detail::CorrelatedResiduals& own = model.likelihoods().correlated().value();
    std::vector<double> found;
    for (Index k = 0; k < own.structure().parameters(); ++k)
      found.push_back(values(draw, model.first_hyperparameter() + own.first_hyperparameter() + k));
    return found;
  }

  /// With the family's parameters at each draw.
  std::vector<fmala::detail::RowLaw> laws() const {
    std::vector<fmala::detail::RowLaw> all(size(), model.row_law());
    for (Index s = 0; s < size(); ++s) all[s].set_parameters(values, s, all[s].first_parameter());
    return all;
  }
};

/// Adds to each draw's eta in one row. Several threads may call it at once.
using AddEffects = std::function<void(Index row, double* eta)>;

/// The term, the draws and this function must all outlive its result.
using Effects = std::function<AddEffects(const Draws&)>;

inline void add_times(double weight, const double* draws, Index size, double* eta) {
  if (weight != 0) fmala::detail::subtract(-weight, draws, eta, size);
}

inline std::uint64_t digest_of(const std::string& text) {
  std::uint64_t mixed = text.size();
  for (const unsigned char c : text) mixed = fmala::detail::mix64(mixed + c);
  return mixed;
}

/// Random numbers that depend on these names alone. So the rows of one new level share its effect,
/// in any order and with nothing stored.
inline Rng generator_for(const std::string& term, const std::string& level) {
  return Rng(digest_of(term), digest_of(level));
}

}  // namespace fmala::formula::detail
