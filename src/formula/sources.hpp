#pragma once

#include <fmala/formula.hpp>

namespace fmala::formula::detail {

/// What the terms take from a specification beside its formula. It knows what none has asked for.
class Sources {
 public:
  explicit Sources(const Specification& given) : given_(given) {}

  const std::optional<Frame>& graph() {
    is_graph_used_ = true;
    return given_.graph;
  }

  void require_all_used() const;

 private:
  const Specification& given_;
  bool is_graph_used_ = false;
};

}  // namespace fmala::formula::detail
