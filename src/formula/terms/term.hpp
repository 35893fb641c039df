#pragma once

#include "formula/families.hpp"
#include "formula/figures/figures.hpp"
#include "formula/places.hpp"
#include "formula/predictors.hpp"
#include "formula/sources.hpp"
#include "formula/terms.hpp"
#include "formula/terms/effects.hpp"

namespace fmala::formula::detail {

/// What a term learns from.
struct Training {
  const Variables& variables;
  const RightSide& side;
  const FamilyKind& family;
  const Response& response;
  Sources& sources;
  Remarks& remarks;
  PredictorMaker predictors{variables, remarks};
  std::vector<Predictor>* fixed = nullptr;  ///< the coefficients' columns, to which a term may add
  std::set<std::string> arrays{};           ///< the names that earlier terms gave their effects

  /// Takes these names, unless an earlier term has one of them.
  bool claim(const std::vector<std::string>& names) {
    const auto is_taken = [&](const std::string& name) { return arrays.contains(name); };
    if (std::any_of(names.begin(), names.end(), is_taken)) return false;
    arrays.insert(names.begin(), names.end());
    return true;
  }
};

/// A part of eta. It has learned what it needs from the fitted frame, such as levels or a grid, and
/// can then build the same part for any other.
class Term {
 public:
  /// The rows that share an effect of their own.
  struct Cells {
    std::string name;
    std::vector<double> of_row;
  };

  Term() = default;
  Term(const Term&) = delete;
  Term& operator=(const Term&) = delete;
  virtual ~Term() = default;

  /// Adds one component, unless it is the coefficients.
  virtual void add_to(std::vector<latent::Component>& components) const = 0;

  /// It checks the new rows at once, so that a mistake shows before any sampling.
  virtual Effects build(const Variables& rows, Remarks& remarks) const = 0;

  /// Whether its effects can all move together. Those that sum to zero cannot.
  virtual bool carries_a_level() const { return true; }

  /// Whether it is among what is left of its formula.
  virtual bool is_in(const Formula& formula) const {
    return formula.has_component_at(place_in_formula);
  }

  /// If its first parameter is a coefficient, how a host labels that.
  virtual std::string coefficient() const { return {}; }

  virtual std::optional<Cells> cells() const { return {}; }

  virtual void draw(Figures& /*figures*/) const {}

  /// Once the model is assembled, it is told the place of each component that it added.
  virtual void locate(std::span<const Place> places) { place = places.front(); }

  Place place;
  std::size_t place_in_formula = 0;  ///< of a call
};

/// A component holds a copy of its data. This one has it only while the model is assembled.
template <class Make>
latent::Component made_when_needed(Make make) {
  return latent::Component(
      [make](const fmala::detail::Setting& setting) { return make().build(setting); });
}

/// For TermKind::learn.
template <class Kind>
std::unique_ptr<Term> learn_as(const Node& call, Training& training) {
  auto term = std::make_unique<Kind>(call, training);
  term->place_in_formula = call.place;
  return term;
}

}  // namespace fmala::formula::detail
