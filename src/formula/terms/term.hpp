#pragma once

#include <fmala/diagnostics/summary.hpp>
#include <fmala/output/figure.hpp>

#include "formula/families.hpp"
#include "formula/predictors.hpp"
#include "formula/terms.hpp"
#include "formula/terms/effects.hpp"

namespace fmala::formula::detail {

/// What a term learns from.
struct Training {
  const Variables& variables;
  const FamilyKind& family;
  const Response& response;
  const std::optional<Frame>& graph;
  Remarks& remarks;
  PredictorMaker predictors{variables, remarks};
};

/// What a term draws from, and where.
struct Figures {
  const latent::Model& model;
  const Summary& all;  ///< with a row for every reported value
  std::filesystem::path folder;
  std::vector<Panel> over_time{};  ///< they share one file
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

  virtual void add_to(std::vector<latent::Component>& components) const = 0;

  /// It checks the new rows at once, so that a mistake shows before any sampling.
  virtual Effects build(const Variables& rows, Remarks& remarks) const = 0;

  /// Whether its effects can all move together. Those that sum to zero cannot.
  virtual bool carries_a_level() const { return true; }

  virtual std::optional<Cells> cells() const { return {}; }

  virtual void draw(Figures& /*figures*/) const {}
};

/// For TermKind::learn.
template <class Kind>
std::unique_ptr<Term> learn_as(const Node& call, Training& training) {
  return std::make_unique<Kind>(call, training);
}

}  // namespace fmala::formula::detail
