#pragma once

#include "formula/terms/term.hpp"

namespace fmala::formula::detail {

/// unstr(visit, subject) or cosy(visit, subject). It adds nothing to eta.
class CorrelatedVisits final : public Term {
 public:
  CorrelatedVisits(const Node& call, Training& training);

  void add_to(std::vector<latent::Component>& components) const override;
  Effects build(const Variables& rows, Remarks& remarks) const override;
  bool carries_a_level() const override { return false; }

  /// The visit and the subject of each new row.
  std::pair<Factor, Factor> read(const Variables& rows) const;

 private:
  Node call_;
  std::string name_;
  Factor visits_, subjects_;
};

}  // namespace fmala::formula::detail
