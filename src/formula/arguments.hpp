#pragma once

#include "formula/syntax.hpp"

namespace fmala::formula::detail {

/// The arguments that a function or a term takes. One named "..." takes all further unnamed ones.
struct Signature {
  std::vector<std::string_view> names;
  std::size_t required;
  std::string_view example;
};

/// A call's arguments, matched as R does: by name, and then the rest in order.
class Arguments {
 public:
  /// Throws, with a caret in `formula`.
  Arguments(const Node& call, const Signature& signature, const std::string& formula);

  /// In the signature's order. An argument that was left out is null.
  const Node* operator[](std::size_t k) const { return given_[k]; }
  /// Those that "..." took.
  const std::vector<const Node*>& rest() const { return rest_; }

 private:
  std::vector<const Node*> given_, rest_;
};

}  // namespace fmala::formula::detail
