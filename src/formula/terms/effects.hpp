#pragma once

#include <fmala/latent/model.hpp>

#include "formula/design.hpp"

// Each term's part of eta in the rows of a new table, for every draw.
namespace fmala::formula::detail {

/// Whole states of a fit, one in each row.
struct Draws {
  const latent::Model& model;
  const std::vector<std::string>& parameters;  ///< their names, and perhaps more after them
  Matrix values;

  Index size() const { return values.rows(); }
  const double* of(Index value) const { return values.data() + value * size(); }
  Index index_of(const std::string& parameter) const {
    return std::find(parameters.begin(), parameters.end(), parameter) - parameters.begin();
  }
};

/// The formula's variables in a new table.
class NewRows {
 public:
  NewRows(const Formula& formula, const Frame& frame, const Design& fitted)
      : variables(formula, frame, fitted.learned) {}

  /// Reads the variables of a column. A level that was not fitted is an error.
  void prepare(const Predictor& x);
  double value(const Predictor& x, Index row) const;

  Variables variables;
  std::vector<std::string> notes;

 private:
  std::map<std::size_t, Value> values_;
};

/// Constructors check the new rows, so that a mistake shows before any sampling.
class Effects {
 public:
  Effects() = default;
  Effects(const Effects&) = delete;
  Effects& operator=(const Effects&) = delete;
  virtual ~Effects() = default;

  /// `draws` must outlive the calls of `add`.
  virtual void attach(const Draws& draws) = 0;
  /// Adds to each draw's eta. Several threads may call it at once.
  virtual void add(Index row, double* eta) const = 0;
};

std::unique_ptr<Effects> effects_of_coefficients(const Design& design, NewRows& rows);
std::unique_ptr<Effects> effects_of(const Group& group, NewRows& rows);
std::unique_ptr<Effects> effects_of(const TimeSeries& series, NewRows& rows);
std::unique_ptr<Effects> effects_of(const AreaEffects& map, NewRows& rows);
std::unique_ptr<Effects> effects_of(const Lattice& lattice, NewRows& rows);

inline void add_times(double weight, const double* draws, Index size, double* eta) {
  if (weight != 0) fmala::detail::subtract(-weight, draws, eta, size);
}

/// Random numbers that depend on these names alone. So the rows of one new level share its effect,
/// in any order and with nothing stored.
inline Rng generator_for(const std::string& term, const std::string& level) {
  const auto digest = [](const std::string& text) {
    std::uint64_t mixed = text.size();
    for (const unsigned char c : text) mixed = fmala::detail::mix64(mixed + c);
    return mixed;
  };
  return Rng(digest(term), digest(level));
}

}  // namespace fmala::formula::detail
