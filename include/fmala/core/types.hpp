#pragma once

#include <Eigen/Core>

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "fmala rejects proposals by detecting NaN and infinity: compile without -ffast-math"
#endif

static_assert(EIGEN_VERSION_AT_LEAST(3, 4, 0), "fmala needs Eigen 3.4 or later");

namespace fmala {

using Index = Eigen::Index;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;

namespace detail {

inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

/// The size of a standard container, signed like Eigen's.
template <class Container>
constexpr Index count(const Container& container) {
  return static_cast<Index>(container.size());
}

}  // namespace detail
}  // namespace fmala
