#pragma once

#include <fmala/formula.hpp>
#include <fmala/latent/families/nonlinear.hpp>
#include <fmala/latent/relationship.hpp>
#include <set>
#include "formula/formula.hpp"

namespace fmala::formula::detail {

/// What the terms take from a specification beside its formula. It knows what none has asked for.
class Sources {
 public:
  explicit Sources(const Specification& given) : given_(given) {}

  const std::optional<Frame>& graph() {
    is_graph_used_ = true;
    return given_.graph;
  }

  /// That which a GroupTerm's `relation` names. Terms that name one object share it.
  const latent::Relationship& relationship(const Node& name, const Formula& formula);

  /// With the centre and the scale of the prior that is given to its intercept, or else to a slope.
  latent::MeanParameter mean_parameter(const std::string& name, const std::string& prefix) const;

  /// If one of these names has the prior horseshoe(k), that k.
  std::optional<double> horseshoe(const std::vector<std::string>& names);

  void require_all_used() const;

 private:
  const Specification& given_;
  bool is_graph_used_ = false;
  std::set<std::string> shrunk_;  // the names that were asked for
  std::map<std::string, std::map<std::string, latent::Relationship>> read_;  // by name and form
};

}  // namespace fmala::formula::detail
