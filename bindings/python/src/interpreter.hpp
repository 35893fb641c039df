#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "common/background.hpp"
#include "common/settings.hpp"

namespace fmala::bindings {

namespace nb = nanobind;

using Numbers = nb::ndarray<const double, nb::c_contig, nb::device::cpu>;
using Table = nb::ndarray<nb::numpy, double, nb::f_contig>;

void define_formulas(nb::module_& module);
void define_predictions(nb::module_& module);
void define_densities(nb::module_& module);

/// Runs Python's signal handlers, and so throws after Ctrl-C. The GIL must be held.
inline void check_signals() {
  if (PyErr_CheckSignals() != 0) throw nb::python_error();
}

inline Tick tick_for(const nb::callable& progress) {
  return [&progress](const std::string& phase, double share) {
    const nb::gil_scoped_acquire held;
    check_signals();
    progress(phase, share);
  };
}

/// Returns work(monitor). Meanwhile other threads run, and progress(phase, share) is called.
template <class Work>
auto without_gil(const nb::callable& progress, const Work& work) {
  const nb::gil_scoped_release released;
  return in_background(tick_for(progress), work);
}

/// The array takes over the matrix's memory.
inline Table to_numpy(Matrix matrix) {
  auto* const own = new Matrix(std::move(matrix));
  const nb::capsule owner(own, [](void* held) noexcept { delete static_cast<Matrix*>(held); });
  return {own->data(),
          {static_cast<std::size_t>(own->rows()), static_cast<std::size_t>(own->cols())},
          owner};
}

/// A copy of so many of its columns.
inline Table to_numpy(const Matrix& matrix, Index first, Index columns) {
  if (first < 0 || columns < 0 || first + columns > matrix.cols()) throw nb::index_error();
  Matrix some(matrix.rows(), columns);
  std::copy_n(matrix.data() + first * matrix.rows(), some.size(), some.data());
  return to_numpy(std::move(some));
}

}  // namespace fmala::bindings
