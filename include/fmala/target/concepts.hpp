#pragma once

#include <concepts>
#include <string>
#include <vector>

#include "fmala/linalg/structure.hpp"

namespace fmala {

/// How far to differentiate. Each level includes those before it.
enum class Derivatives { none, gradient, hessian, laplacian };

/// A target's values at one point. Members past the requested Derivatives may be empty.
template <Structure Hessian>
struct Evaluation {
  double log_density = 0;
  Vector gradient;
  Hessian hessian;
  Vector laplacian;
};

namespace detail {

template <class T>
struct HessianTypeOf {
  using type = Diagonal;
};
template <class T>
requires Structure<typename T::Hessian>
struct HessianTypeOf<T> {
  using type = typename T::Hessian;
};

}  // namespace detail

/// T::Hessian, or Diagonal for a target that declares none.
template <class T>
using HessianOf = typename detail::HessianTypeOf<std::remove_cvref_t<T>>::type;

/// One member that shares work between the four below, and stands in for all of them.
template <class T>
concept HasEvaluate = requires(const T& target, const Vector& x, const HessianOf<T>& sigma,
                               Evaluation<HessianOf<T>>& out) {
  target.evaluate(x, Derivatives::none, sigma, out);
};

template <class T>
concept HasDimension = requires(const T& target) {
  { target.dimension() } -> std::convertible_to<Index>;
};

template <class T>
concept HasLogDensity = HasEvaluate<T> || requires(const T& target, const Vector& x) {
  { target.log_density(x) } -> std::convertible_to<double>;
};

template <class T>
concept HasGradient = HasEvaluate<T> || requires(const T& target, const Vector& x, Vector& out) {
  target.gradient(x, out);
};

template <class T>
concept HasHessian = HasEvaluate<T> ||
    requires(const T& target, const Vector& x, HessianOf<T>& out) {
  target.hessian(x, out);
};

template <class T>
concept HasLaplacian = HasEvaluate<T> ||
    requires(const T& target, const Vector& x, const HessianOf<T>& sigma, Vector& out) {
  target.laplacian(x, sigma, out);
};

template <class T>
concept HasPattern = !std::is_same_v<HessianOf<T>, Sparse> || requires(const T& target) {
  { target.pattern() } -> std::convertible_to<SparsePattern>;
};

/// A target with every member up to the given derivatives.
template <class T, Derivatives Needs = Derivatives::none>
concept Target = HasDimension<T> && HasLogDensity<T> && HasPattern<T> &&
    (Needs < Derivatives::gradient ||
     HasGradient<T>)&&(Needs < Derivatives::hessian ||
                       HasHessian<T>)&&(Needs < Derivatives::laplacian || HasLaplacian<T>);

namespace detail {

template <class T>
inline constexpr Derivatives available = Target<T, Derivatives::laplacian>  ? Derivatives::laplacian
                                         : Target<T, Derivatives::hessian>  ? Derivatives::hessian
                                         : Target<T, Derivatives::gradient> ? Derivatives::gradient
                                                                            : Derivatives::none;

/// Stops compilation with one line for each missing member. Callers guard their bodies with the
/// result, so that no further errors follow.
template <class T, Derivatives Needs>
constexpr bool require_target() {
  static_assert(HasDimension<T>, "fmala: the target needs `Eigen::Index dimension() const`");
  static_assert(HasLogDensity<T>,
                "fmala: the target needs `double log_density(const fmala::Vector& x) const`");
  static_assert(HasPattern<T>,
                "fmala: a Sparse target needs `fmala::SparsePattern pattern() const`");
  static_assert(
      Needs < Derivatives::gradient || HasGradient<T>,
      "fmala: the target needs `void gradient(const fmala::Vector& x, fmala::Vector& out) const`");
  static_assert(Needs < Derivatives::hessian || HasHessian<T>,
                "fmala: the target needs `using Hessian = ...` and `void hessian(const "
                "fmala::Vector& x, Hessian& out) const`");
  static_assert(Needs < Derivatives::laplacian || HasLaplacian<T>,
                "fmala: the target needs `void laplacian(const fmala::Vector& x, const Hessian& "
                "sigma, fmala::Vector& out) const`");
  return Target<T, Needs>;
}

template <class Result>
constexpr void require_number() {
  static_assert(!EigenObject<Result>,
                "fmala: log_density returns an Eigen expression, which can dangle; declare its "
                "result as double");
}

template <class T>
SparsePattern checked_pattern(const T& target) {
  SparsePattern pattern(target.pattern());
  if (pattern.dimension() != static_cast<Index>(target.dimension())) {
    fail({"fmala: the target's pattern has dimension ", pattern.dimension(), " but the target has ",
          target.dimension()});
  }
  return pattern;
}

/// The zero matrix on the pattern of the target's Hessian.
template <class T>
HessianOf<T> zero_hessian(const T& target) {
  if constexpr (std::is_same_v<HessianOf<T>, Sparse>) {
    return Sparse(checked_pattern(target));
  } else {
    return HessianOf<T>(static_cast<Index>(target.dimension()));
  }
}

}  // namespace detail
}  // namespace fmala
