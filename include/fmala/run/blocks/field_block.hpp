#pragma once

#include "fmala/kernels/field.hpp"
#include "fmala/run/moves/move.hpp"
#include "fmala/target/work_model.hpp"

namespace fmala::detail {

/// A field, with what the tuning of its trajectories needs.
class TunedField : public Field {
 public:
  virtual TrajectoryCost cost(Derivatives needs) const = 0;
  /// The values whose jumps choose the length, at a point that was just evaluated.
  virtual const Vector& watched(const Vector& x) { return x; }

  const Vector* centre = nullptr;  // of those, if it changes with the other moves
  double travelled = 0;  // in this sweep of warm-up: the squared jump for a coordinate, in sds
  bool is_preconditioned = true;
};

/// Where a block's hyperparameters, and then its field, are in a chain's position.
struct Placement {
  std::vector<int> order{};  // empty if they are all of it, as it is
  /// Null unless they are only some of it. It gives the block's density the others.
  std::function<void(const Vector& position)> condition_on{};

  /// Both are null unless the field is a rotation of those coordinates.
  std::function<void(Vector&)> to_field{}, from_field{};

  /// So many of them, from number `first` on.
  void take(const Vector& position, Index first, Vector& own) const {
    if (order.empty()) std::copy_n(position.data() + first, own.size(), own.data());
    for (Index k = 0; k < own.size() && !order.empty(); ++k) own[k] = position[order[first + k]];
  }

  void put(const Vector& own, Index first, Vector& position) const {
    if (order.empty()) std::copy_n(own.data(), own.size(), position.data() + first);
    for (Index k = 0; k < own.size() && !order.empty(); ++k) position[order[first + k]] = own[k];
  }
};

/// A block whose field is a target with a Hessian of structure H, and has a precision like it.
template <class H>
class FieldBlock : public GibbsBlock, public TunedField {
 public:
  void evaluate(Point& point) override {
    const Derivatives needs = std::min(target->available(), Derivatives::gradient);
    values_.gradient.resize(point.position.size());
    target->evaluate(point.position, needs, values_);
    point.log_density = values_.log_density;
    if (needs == Derivatives::none) return;
    point.force.resize(point.position.size());
    metric->whiten(values_.gradient, point.force, scratch);
  }

  TrajectoryCost cost(Derivatives needs) const override {
    return cost_of_trajectory(*target, needs, algebra);
  }

  const Evaluator<H>* target = nullptr;
  FactorMetric<H> factor;
  AlgebraCost algebra{};

 protected:
  /// The last digits of a log density depend on which derivatives came with it.
  [[gnu::cold]] void transfer_log_density(Archive& archive) {
    auto stored = static_cast<Index>(known);
    double log_density = at.log_density;
    archive.count("field.known", stored);
    archive.field("field.log_density", log_density);
    if (!archive.reading()) return;
    changed();
    if (stored == static_cast<Index>(Known::position)) return;
    with(Known::force).log_density = log_density;
  }

 private:
  Evaluation<H> values_;
};

}  // namespace fmala::detail
