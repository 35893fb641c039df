#pragma once

#include "formula/terms/coefficients.hpp"

namespace fmala::formula::detail {

/// One linear predictor's terms, in the frame that is fitted.
struct Terms {
  void learn(Training training);
  std::vector<latent::Component> components() const;
  /// Tells each term where its values are, in a model of which this is the predictor `number`.
  void locate(const latent::Model& model, Index number) const;

  const Formula* formula = nullptr;
  const RightSide* side = nullptr;
  std::string prefix;                        ///< of its names
  std::vector<double> offset;                ///< empty if there is none
  std::vector<std::unique_ptr<Term>> terms;  ///< in the order of the model's parameters
  Coefficients* coefficients = nullptr;      ///< the first of them
};

/// A formula applied to the frame that is fitted: its response, and the terms of eta and of any
/// further predictor. The formula must outlive it.
struct Design : Terms {
  Design(const Variables& variables, FamilyKind kind, Sources& sources, Remarks& remarks);

  latent::Family likelihood() const;
  latent::Response definition() const;
  /// In the model's order.
  std::vector<const Terms*> predictors() const;

  FamilyKind family;
  fmala::detail::RowList row_numbers;  ///< in the frame, from 1
  Response response;
  std::vector<Terms> further;
  std::vector<latent::MeanParameter> mean_parameters;  ///< of a nonlinear formula
  std::vector<Vector> mean_data;
  Learned learned;
};

/// That of a nonlinear formula's Expression.
std::vector<Vector> data_of_mean(const Variables& variables);

}  // namespace fmala::formula::detail
