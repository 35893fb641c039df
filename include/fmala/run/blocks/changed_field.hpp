#pragma once

#include "fmala/adapt/variables/geometry.hpp"
#include "fmala/kernels/field.hpp"
#include "fmala/target/evaluator.hpp"

namespace fmala::detail {

/// Its trajectories are those of GaussianMatched<Mala>, with this variance factor and largest step.
inline double matched_variance(double h) { return 1 - h / 4; }
inline constexpr double largest_matched_step = 2;

/// A target in the coordinates of a geometry, and under its metric.
class ChangedField : public Field {
 public:
  explicit ChangedField(Evaluator<Diagonal> target)
      : target_(std::move(target)), values_(sized_evaluation(target_, Derivatives::gradient)) {}

  /// The geometry must outlive its use.
  void place(const Geometry& geometry, const Vector& x) {
    geometry_ = &geometry;
    metric = &geometry.metric;
    at.position = geometry.change.from_model(x);
    changed();
  }

  void evaluate(Point& point) override {
    point.force.resize(point.position.size());
    point.log_density = evaluate_at(point.position);
    metric->whiten(gradient(), point.force, scratch);
  }

  /// The log density. If the change overflows, the model is not called, and the result is as low as
  /// that of a trajectory that has blown up.
  double evaluate_at(const Vector& y) {
    const ChangeOfVariables& change = geometry_->change;
    const double log_jacobian = change.to_model(y, x_, steps_);
    if (!all_finite(x_) || !std::isfinite(log_jacobian)) {
      fill(gradient_ = x_, 0);
      return std::numeric_limits<double>::lowest();
    }
    target_.evaluate(x_, Derivatives::gradient, values_);
    change.pull_back(x_, steps_, gradient_ = values_.gradient);
    return values_.log_density + log_jacobian;
  }

  /// Of the last evaluation: in the geometry's coordinates, and in the model's.
  const Vector& gradient() const { return gradient_; }
  const Vector& last_position() const { return x_; }
  Visit last_visit() const { return {x_, values_.gradient, values_.log_density}; }

  /// Writes where `at` is in the model's coordinates, and returns the log Jacobian.
  double to_model(Vector& x) { return geometry_->change.to_model(at.position, x, steps_); }

  const Evaluator<Diagonal>& target() const { return target_; }

 private:
  Evaluator<Diagonal> target_;
  const Geometry* geometry_ = nullptr;
  Evaluation<Diagonal> values_;
  Vector x_, gradient_;
  std::vector<ChangeOfVariables::Step> steps_;
};

}  // namespace fmala::detail
