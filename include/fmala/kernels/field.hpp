#pragma once

#include "fmala/kernels/metric.hpp"

namespace fmala::detail {

/// The coordinates that a trajectory moves: their values, their density, and a metric. It keeps
/// what has been worked out at the point, so that each move can begin where the last one ended.
class Field {
 public:
  struct Point {
    Vector position;
    Vector force{};  // the gradient, whitened
    double log_density = 0;
  };
  enum class Known { position, density, force };

  Field() = default;
  Field(const Field&) = delete;
  Field& operator=(const Field&) = delete;
  virtual ~Field() = default;

  /// Sets a point's log density and force from its position.
  virtual void evaluate(Point& point) = 0;

  /// After a change to the point, the density or the metric.
  void changed(Known still = Known::position) {
    known = still;
    ++version;
  }

  /// Works out as much of `at` as is needed.
  Point& with(Known needed) {
    if (known >= needed) return at;
    evaluate(at);
    known = Known::force;
    return at;
  }

  Point at;
  Known known = Known::position;
  Index version = 0;
  const Metric* metric = nullptr;
  Scratch scratch;
};

}  // namespace fmala::detail
