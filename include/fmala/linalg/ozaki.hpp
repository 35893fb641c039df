#pragma once

#include <Eigen/Eigenvalues>
#include "fmala/linalg/spectral/coefficients.hpp"
#include "fmala/linalg/spectral/matrix_functions.hpp"

#include "fmala/core/pack_loop.hpp"
#include "fmala/core/pack_math.hpp"
#include "fmala/linalg/preconditioner.hpp"

// The operators of the Ozaki schemes, with phi1(z) = (e^z - 1)/z and phi2(z) = (e^z - 1 - z)/z^2:
//
//   T1(M,h,a) = (h/2) phi1(a h M / 2)
//   T2(M,h,a) = -(h^2/4) M phi1(-a h^2 M^2 / 4)
//   T3(M,h,a) = (h^2/4) phi2(a h M / 2)
namespace fmala {

namespace detail {

template <class Function>
double matrix_function(double m, Function function) {
  return function(simd::splat(m))[0];
}

template <class Function>
Diagonal matrix_function(Diagonal m, Function function) {
  simd::copy(
      m.dimension(), [&](auto at) { return function(at(m.values().data())); },
      simd::write(m.values()));
  return m;
}

template <class Function, std::same_as<Dense> S>
Dense matrix_function(const S& m, Function function) {
  const Eigen::SelfAdjointEigenSolver<MatrixFor<S>> solver(m.matrix());
  const Diagonal values = matrix_function(as_structure(solver.eigenvalues()), function);
  const VectorFor<S>& diagonal = values.values();
  S out(m.dimension());
  out.matrix() = solver.eigenvectors() * diagonal.asDiagonal() * solver.eigenvectors().transpose();
  return out;
}

/// A symmetric Eigen matrix.
template <class Function, class Derived>
Matrix matrix_function(const Eigen::MatrixBase<Derived>& m, Function function) {
  const typename Derived::PlainObject full = m;
  if (full.rows() != full.cols() || !full.isApprox(full.transpose())) {
    fail({"fmala: t1, t2 and t3 take a symmetric matrix; this one, ", m.rows(), " by ", m.cols(),
          ", is not. For Df = Sigma H pass the similar matrix L^-1 H L^-T"});
  }
  Dense dense(full.rows());
  dense.matrix() = full;
  return to_matrix(matrix_function(dense, function));
}

/// function(M) v, for a function that varies over about `unit`.
template <Structure S, class Function>
Vector matrix_function_times(const S& m, Function function, double unit, const Vector& v) {
  if (v.size() != m.dimension())
    fail({"fmala: t1, t2 or t3 was given a matrix of dimension ", m.dimension(),
          " and a vector of size ", v.size()});
  Vector out = v;
  if (v.size() == 0) return out;
  if constexpr (std::is_same_v<S, Diagonal> || std::is_same_v<S, Dense>) {
    multiply(matrix_function(m, function), v, out);
  } else {
    const S identity = identity_like(m);
    MatrixFunctions<S, 1> applied(m);
    const auto values = [&](Eigenvalues x) { return std::array{function(x)}; };
    // T2 vanishes at zero, so the interval must not dwarf a small spectrum.
    double largest = 0;
    for (const double entry : m.values()) largest = std::max(largest, std::abs(entry));
    if (largest > 1e-100) unit = std::min(unit, largest);
    if (!applied.fit(identity, m, values, std::isnormal(unit) ? unit : 1)) {
      fail(
          {"fmala: t1, t2 or t3 cannot be resolved over the spectrum of this matrix, which is too "
           "wide or not finite; take a smaller h"});
    }
    scale(out, applied.fractions().constant(0));
    applied.add_poles(identity, m, {0, v}, {}, out);
  }
  return out;
}

}  // namespace detail

// Away from zero each is written with 1 / m, which a proposal's several calls then share, and which
// stays right where m^2 overflows.

inline Eigenvalues t1(Eigenvalues m, double h, double a) {
  const Eigenvalues z = a * h / 2 * m;
  const auto e = detail::simd::exponential(z);
  return e.near_zero ? h / 2 * (1.0 + z * e.remainder) : (e.value - 1.0) * (1.0 / m) * (1 / a);
}

inline Eigenvalues t2(Eigenvalues m, double h, double a) {
  const Eigenvalues z = -a * h * h / 4 * m * m;
  const auto e = detail::simd::exponential(z);
  return e.near_zero ? -h * h / 4 * m * (1.0 + z * e.remainder)
                     : (e.value - 1.0) * (1.0 / m) * (1 / a);
}

inline Eigenvalues t3(Eigenvalues m, double h, double a) {
  const auto e = detail::simd::exponential(a * h / 2 * m);
  return e.near_zero ? h * h / 4 * e.remainder : (t1(m, h, a) - h / 2) * (1.0 / m) * (1 / a);
}

/// M is a number, a Diagonal, a Dense or a symmetric Eigen matrix, and so is the result.
template <class M>
auto t1(const M& m, double h, double a) {
  return detail::matrix_function(m, [=](Eigenvalues values) { return t1(values, h, a); });
}
template <class M>
auto t2(const M& m, double h, double a) {
  return detail::matrix_function(m, [=](Eigenvalues values) { return t2(values, h, a); });
}
template <class M>
auto t3(const M& m, double h, double a) {
  return detail::matrix_function(m, [=](Eigenvalues values) { return t3(values, h, a); });
}

/// The operator of M times v, for M of any structure: in O(d) on a band, and to about 1e-12 of the
/// operator's norm. Throws if h times the width of the spectrum is beyond about a million.
template <Structure S>
Vector t1(const S& m, double h, double a, const Vector& v) {
  return detail::matrix_function_times(
      m, [=](Eigenvalues values) { return t1(values, h, a); }, 2 / std::abs(a * h), v);
}
template <Structure S>
Vector t2(const S& m, double h, double a, const Vector& v) {
  return detail::matrix_function_times(
      m, [=](Eigenvalues values) { return t2(values, h, a); }, 2 / std::sqrt(std::abs(a * h * h)),
      v);
}
template <Structure S>
Vector t3(const S& m, double h, double a, const Vector& v) {
  return detail::matrix_function_times(
      m, [=](Eigenvalues values) { return t3(values, h, a); }, 2 / std::abs(a * h), v);
}

}  // namespace fmala
