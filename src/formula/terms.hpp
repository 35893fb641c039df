#pragma once

#include <memory>

#include "formula/arguments.hpp"

// The registry of the terms that are written as calls, such as rw1(t). Each has a file in terms/.
namespace fmala::formula::detail {

struct Formula;
struct RightSide;
class Term;
struct Training;

struct TermKind {
  /// Their parameters and effects are reported in this order, after the groups' but for a curve's.
  enum class Domain { curve, time, areas, coordinates, visits };

  std::string_view name;
  Signature signature;
  Domain domain;
  /// `call` has its arguments in the signature's order.
  std::unique_ptr<Term> (*learn)(const Node& call, Training& training);
  /// Throws for what the formula alone shows to be wrong. It may be null.
  void (*check)(const Node& call, const Formula& formula, const RightSide& so_far) = nullptr;
};

const std::vector<TermKind>& term_kinds();

/// Null if the node calls none.
const TermKind* find_term(const Node& node);

/// A check for a field, whose names do not say which columns it is on.
void check_only_field(const Node& call, const Formula& formula, const RightSide& so_far);

TermKind rw1_kind();
TermKind rw2_kind();
TermKind ar1_kind();
TermKind seasonal_kind();
TermKind bym2_kind();
TermKind matern_kind();
TermKind smooth_kind();
TermKind spde_kind();
TermKind unstr_kind();
TermKind cosy_kind();
TermKind monotonic_kind();
TermKind tensor_kind();

/// s(x, z), which shares its name with the curve.
TermKind isotropic_kind();

}  // namespace fmala::formula::detail
