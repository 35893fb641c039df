#pragma once

#include "fmala/kernels/hamiltonian_path.hpp"
#include "fmala/kernels/integrator.hpp"

namespace fmala::detail {

/// MALA's steps on a field, each of which may be split into shorter ones that cover the same time.
/// At depth 0 they are whole.
class RefinedPath {
 public:
  using Point = Field::Point;

  struct Steps {
    double size;  // MALA's h, which is the square of a leapfrog step
    Index count;
    const std::function<double(double)>& variance_factor;
  };

  struct End {
    Rejection rejection;  // none if it came to its end
    double log_ratio;
  };

  /// Four depths reach a curvature 6561 times the usual. Coarser ones would waste steps, and finer
  /// ones would less often agree with the path going back.
  static constexpr int deepest = 4;

  End follow(Field& field, const Point& from, const Vector& noise, const Steps& steps, int depth,
             Tolerance tolerance, const Watcher* watcher, Point& to) {
    step_ = std::sqrt(steps.size) / static_cast<double>(parts_at(depth));
    variance_ = steps.variance_factor(step_ * step_);
    HamiltonianPath path{field, to, momentum_, step_, variance_};
    to.position = from.position;
    momentum_.resize(noise.size());
    combine(std::sqrt(variance_), noise, step_ / 2, from.force, momentum_);
    path.advance();
    // Later steps cannot overflow: their energies, which are finite, bound their momenta.
    if (!all_finite(to.position)) return {Rejection::non_finite_proposal, 0};
    const double first = from.log_density - dot(noise, noise) / 2;
    const Index count = std::min(steps.count * parts_at(depth), std::max(steps.count, most_steps));
    const Rejection rejection = integrate(path, count, first, tolerance, watcher);
    return {rejection, path.value - first};
  }

  /// The noise that goes on from the `end` of the last path, or with a `direction` of -1 goes back.
  void noise_at(const Point& end, double direction, Vector& noise) const {
    const double factor = direction / std::sqrt(variance_);
    noise.resize(momentum_.size());
    combine(factor, momentum_, -factor * step_ / 2, end.force, noise);
  }

 private:
  static constexpr Index refinement = 3;
  static constexpr Index most_steps = 10'000;  // bounds a draw's work; such a path covers less time

  static Index parts_at(int depth) { return depth == 0 ? 1 : refinement * parts_at(depth - 1); }

  Vector momentum_;
  double step_ = 0, variance_ = 1;
};

}  // namespace fmala::detail
