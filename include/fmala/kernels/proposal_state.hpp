#pragma once

#include <array>
#include <cstdint>

#include "fmala/kernels/integrator.hpp"
#include "fmala/linalg/local.hpp"
#include "fmala/target/concepts.hpp"

namespace fmala::detail {

/// A position with everything computed there.
template <class H, class Gaussian>
struct Point {
  Vector position;
  Evaluation<H> values;
  typename Gaussian::Geometry wide_hessian;  // used if the preconditioner is wider than the Hessian
  Gaussian gaussian;
  double log_peak = 0;
};

/// One chain's state. It holds every buffer that a step needs, so a kernel can be shared between
/// threads, and a step on a diagonal or banded target does not allocate.
template <class H, class Gaussian>
class ProposalState {
 public:
  const Vector& position() const { return current().position; }
  double log_density() const { return current().values.log_density; }

  /// The length of the last trajectory that was drawn; 1 for a plain proposal.
  Index last_length() const { return length_; }

 private:
  template <class, class, class>
  friend class ProposalBuilder;
  template <class, class, class>
  friend class ProposalKernel;
  template <class, class, class>
  friend class KernelStepper;
  template <class>
  friend class KernelOrbit;

  ProposalState(Point<H, Gaussian> first, Point<H, Gaussian> second)
      : points_{std::move(first), std::move(second)},
        noise_(position().size()),
        difference_(position().size()),
        work_(position().size()) {}

  const Point<H, Gaussian>& current() const { return points_[current_]; }
  Point<H, Gaussian>& current() { return points_[current_]; }
  Point<H, Gaussian>& candidate() { return points_[1 - current_]; }

  std::array<Point<H, Gaussian>, 2> points_;
  std::size_t current_ = 0;
  Vector noise_;
  Vector difference_;  // x_k - x_(k-1) along a trajectory, and x_(L-1) at its end
  Vector mean_;
  Workspace work_;
  Index length_ = 1;
  double log_q_forward_ = 0;
  const Watcher* watcher_ = nullptr;
  // What the current point was computed for.
  std::uint64_t setting_ = 0;
  double step_size_ = 0;
};

}  // namespace fmala::detail
