#pragma once

#include <Eigen/Eigenvalues>

#include "fmala/core/pack_loop.hpp"
#include "fmala/core/pack_math.hpp"
#include "fmala/linalg/preconditioner.hpp"

// The operators of the Ozaki schemes, with phi1(z) = (e^z - 1)/z and phi2(z) = (e^z - 1 - z)/z^2:
//
//   T1(M,h,a) = (h/2) phi1(a h M / 2)
//   T2(M,h,a) = -(h^2/4) M phi1(-a h^2 M^2 / 4)
//   T3(M,h,a) = (h^2/4) phi2(a h M / 2)
namespace fmala {

/// Several eigenvalues at once, as a SpectralGaussian hands them to a proposal. They support the
/// arithmetic operators, t1, t2 and t3.
using Eigenvalues = detail::simd::Pack;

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

}  // namespace fmala
