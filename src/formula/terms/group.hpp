#pragma once

#include "formula/terms/term.hpp"

namespace fmala::formula::detail {

/// (varying | by). A new level's effects are drawn from the group's distribution.
class Group final : public Term {
 public:
  Group(const GroupTerm& term, const std::vector<const Group*>& earlier, Training& training);

  void add_to(std::vector<latent::Component>& components) const override;
  Effects build(const Variables& rows, Remarks& remarks) const override;
  std::optional<Cells> cells() const override;
  bool is_in(const Formula& formula) const override;

  std::string name;
  Product by;
  std::vector<std::string> levels;
  fmala::detail::RowLevels of_row;
  bool intercept, correlated;
  std::vector<Predictor> slopes;

 private:
  std::vector<double> weights_in(const NewPredictors& columns, const std::vector<bool>& stays,
                                 Index row) const;
  void tell_apart(const std::vector<const Group*>& earlier, Training& training);
  void note_weak_spots(const Training& training) const;

  Factor among_related(const Variables& rows, const Factor& found) const;

  GroupTerm term_;
  std::optional<latent::Relationship> related_;
};

}  // namespace fmala::formula::detail
