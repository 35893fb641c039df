#pragma once

#include "formula/aliasing.hpp"
#include "formula/terms/term.hpp"

namespace fmala::formula::detail {

/// The intercept and the fixed effects, which are the first of a model's parameters.
class Coefficients final : public Term {
 public:
  explicit Coefficients(Training& training);

  /// Of the components that it adds.
  Index size() const { return (horseshoe ? 1 : std::ssize(predictors)) + (intercept ? 1 : 0); }

  void add_to(std::vector<latent::Component>& components) const override;
  Effects build(const Variables& rows, Remarks& remarks) const override;
  bool carries_a_level() const override { return size() > 0; }
  bool is_in(const Formula& /*formula*/) const override { return true; }
  void draw(Figures& figures) const override;
  /// Its own place is the intercept's, and has no parameter where thresholds stand for that.
  void locate(std::span<const Place> places) override;

  /// Of each new row that has no estimate, its departure from each alias. It warns of them.
  std::map<Index, std::vector<double>> departures(const Variables& rows, Remarks& remarks) const;

  bool intercept;
  std::optional<double>
      horseshoe;  ///< how many slopes that prior expects to matter; they may then be aliased
  std::vector<Predictor> predictors;
  std::vector<Alias> aliases;
};

}  // namespace fmala::formula::detail
