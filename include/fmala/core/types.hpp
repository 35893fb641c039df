#pragma once

#include <Eigen/Core>

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "fmala rejects proposals by detecting NaN and infinity: compile without -ffast-math"
#endif

#ifdef EIGEN_NO_AUTOMATIC_RESIZING
#error "fmala assigns to vectors of other sizes: compile without EIGEN_NO_AUTOMATIC_RESIZING"
#endif

static_assert(sizeof(Eigen::Index) == 8,
              "fmala counts steps and bytes in a 64-bit Eigen::Index: compile for a 64-bit system, "
              "without EIGEN_DEFAULT_DENSE_INDEX_TYPE");
static_assert(EIGEN_VERSION_AT_LEAST(3, 4, 0), "fmala needs Eigen 3.4 or later");

namespace fmala {

using Index = Eigen::Index;
using Vector = Eigen::VectorXd;
/// Eigen::MatrixXd, except that it stays column-major under EIGEN_DEFAULT_TO_ROW_MAJOR.
using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::ColMajor>;

namespace detail {

inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

/// A matrix or an expression. An inner product converts to a number, but only reads its operands
/// then; by which time those that were local to a function are gone.
template <class T>
concept EigenObject = requires(const std::remove_cvref_t<T>& m) {
  typename std::remove_cvref_t<T>::PlainObject;
  m.derived();
};

/// std::lround gives a long, which has only 32 bits on Windows.
inline Index nearest_index(double x) { return static_cast<Index>(std::llround(x)); }

/// The size of a standard container, signed like Eigen's.
template <class Container>
constexpr Index count(const Container& container) {
  return static_cast<Index>(container.size());
}

}  // namespace detail
}  // namespace fmala
