#pragma once

#include "foreign/density.hpp"

// A compiled function, such as a Numba cfunc, by its address. Any thread may call it.
namespace fmala::foreign {

enum class Convention {
  plain,        // double f(const double* x, double* gradient)
  sized,        // double f(size_t d, const double* x, double* gradient)
  with_status,  // int f(size_t d, const double* x, double* gradient, double* log_density, void*)
};

template <class Signature>
Signature* function_at(std::uintptr_t address) {
  return reinterpret_cast<Signature*>(address);  // NOLINT(performance-no-int-to-ptr)
}

/// A function that fails may return without writing the gradient, which then rejects the point.
inline Density::Function c_density(std::uintptr_t address, Convention convention) {
  return [address, convention](const Vector& x, Vector& gradient) {
    const auto d = static_cast<std::size_t>(x.size());
    detail::fill(gradient, NAN);
    if (convention == Convention::plain)
      return function_at<double(const double*, double*)>(address)(x.data(), gradient.data());
    if (convention == Convention::sized)
      return function_at<double(std::size_t, const double*, double*)>(address)(d, x.data(),
                                                                               gradient.data());
    double value = NAN;
    const int status = function_at<int(std::size_t, const double*, double*, double*, void*)>(
        address)(d, x.data(), gradient.data(), &value, nullptr);
    return status == 0 ? value : -detail::infinity;
  };
}

/// void f(const double* x, double* values)
inline Density::Report c_report(std::uintptr_t address) {
  return [address](const Vector& x, Vector& values) {
    detail::fill(values, NAN);
    function_at<void(const double*, double*)>(address)(x.data(), values.data());
  };
}

}  // namespace fmala::foreign
