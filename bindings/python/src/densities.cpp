// Sampling from a Python function, a compiled one, or a Stan library.
#include <nanobind/stl/filesystem.h>

#include <fmala/core/system/threads.hpp>
#include "foreign/c_function.hpp"
#include "foreign/stan_library.hpp"
#include "interpreter.hpp"

namespace fmala::bindings {
namespace {

using foreign::Density;

/// Keeps this thread known to Python. To make it so anew for each call costs more than most calls.
void register_thread() {
  struct Registration {
    Registration() : state(PyGILState_Ensure()), thread(PyEval_SaveThread()) {}
    Registration(const Registration&) = delete;
    Registration& operator=(const Registration&) = delete;
    ~Registration() {
      PyEval_RestoreThread(thread);
      PyGILState_Release(state);
    }

    PyGILState_STATE state;
    PyThreadState* thread;
  };
  if (PyGILState_GetThisThreadState() == nullptr) {
    fmala::detail::per_thread<Registration>([] {});
  }
}

/// The memory of an array of doubles, for as long as this lives.
class Buffer {
 public:
  Buffer(nb::handle array, int flags)
      : held_(PyObject_GetBuffer(array.ptr(), &view_, flags | PyBUF_C_CONTIGUOUS | PyBUF_FORMAT) ==
              0) {
    if (!held_) PyErr_Clear();
  }
  Buffer(const Buffer&) = delete;
  Buffer& operator=(const Buffer&) = delete;
  ~Buffer() {
    if (held_) PyBuffer_Release(&view_);
  }

  /// Null unless it is a vector of so many doubles.
  double* doubles(Index size) const {
    const bool fits =
        held_ && view_.ndim == 1 && view_.shape[0] == size &&
        (view_.format == std::string_view("d") || view_.format == std::string_view("=d"));
    return fits ? static_cast<double*>(view_.buf) : nullptr;
  }

 private:
  Py_buffer view_{};
  bool held_;
};

/// What a function returned, if that is a number and a vector of doubles.
std::optional<double> read_plain_output(nb::handle output, Vector& gradient) {
  if (!nb::isinstance<nb::tuple>(output) || nb::len(output) != 2) return {};
  const double value = PyFloat_AsDouble(PyTuple_GetItem(output.ptr(), 0));
  if (PyErr_Occurred() != nullptr) {
    PyErr_Clear();
    return {};
  }
  if (!std::isfinite(value)) return value;
  const Buffer buffer(PyTuple_GetItem(output.ptr(), 1), PyBUF_SIMPLE);
  if (buffer.doubles(gradient.size()) == nullptr) return {};
  std::copy_n(buffer.doubles(gradient.size()), gradient.size(), gradient.data());
  return value;
}

/// A density, with what it refers to. Python holds it, and so frees that under the GIL.
struct Target {
  Density density;
  std::shared_ptr<const void> owner{};
  std::shared_ptr<const foreign::StanLibrary> stan{};
  std::shared_ptr<const void> reporter{};
};

/// A Python function of a vector. Any thread may call it, and it need not hold the GIL.
struct Callee {
  nb::callable function, tidy;
  nb::object new_array = nb::module_::import_("numpy").attr("empty");

  /// Returns read(its output).
  template <class Read>
  auto call(const Vector& x, const Read& read) const {
    register_thread();
    const nb::gil_scoped_acquire held;
    check_signals();
    const nb::object point = new_array(x.size());  // the function may keep or change it
    std::copy_n(x.data(), x.size(), Buffer(point, PyBUF_WRITABLE).doubles(x.size()));
    return read(function(point));
  }
};

/// `tidy` turns any other output of the function into a number and a vector, or raises.
Target of_function(const nb::callable& function, const nb::callable& tidy, Index dimension,
                   const std::vector<std::string>& names) {
  const auto owner = std::make_shared<const Callee>(Callee{function, tidy});
  const auto both = [callee = owner.get()](const Vector& x, Vector& gradient) {
    return callee->call(x, [&](const nb::object& output) {
      const std::optional<double> value = read_plain_output(output, gradient);
      return value ? *value : read_plain_output(callee->tidy(output), gradient).value();
    });
  };
  return {{dimension, both, names}, owner};
}

/// `owner` keeps the code alive.
Target of_address(std::uintptr_t address, int convention, const nb::object& owner, Index dimension,
                  const std::vector<std::string>& names) {
  return {
      {dimension, foreign::c_density(address, static_cast<foreign::Convention>(convention)), names},
      std::make_shared<const nb::object>(owner)};
}

Target of_stan(const std::filesystem::path& library, const std::string& data, std::uint64_t seed) {
  const auto stan = std::make_shared<const foreign::StanLibrary>(library, data, seed);
  return {stan->density(), nullptr, stan};
}

/// The function returns a vector of doubles, one for each name.
void report_by_function(Target& target, const std::vector<std::string>& names,
                        const nb::callable& function) {
  const auto owner = std::make_shared<const Callee>(Callee{function, function});
  target.reporter = owner;
  target.density.report_values(names, [callee = owner.get()](const Vector& x, Vector& values) {
    callee->call(x, [&](const nb::object& output) {
      const Buffer buffer(output, PyBUF_SIMPLE);
      if (buffer.doubles(values.size()) == nullptr)
        throw nb::value_error("the model's values changed their shapes");
      std::copy_n(buffer.doubles(values.size()), values.size(), values.data());
    });
  });
}

void report_by_address(Target& target, const std::vector<std::string>& names,
                       std::uintptr_t address, const nb::object& owner) {
  target.reporter = std::make_shared<const nb::object>(owner);
  target.density.report_values(names, foreign::c_report(address));
}

/// `initial` has a row for each point, of which there may be none.
formula::Result sample_target(const Target& target, const Numbers& initial,
                              const std::optional<std::vector<Index>>& keep, bool check_gradient,
                              const Settings& settings, const nb::callable& progress) {
  const Density& density = target.density;
  const auto d = static_cast<std::size_t>(density.dimension());
  std::vector<Vector> points(initial.size() / d, Vector(density.dimension()));
  for (std::size_t k = 0; k < points.size(); ++k)
    std::copy_n(initial.data() + k * d, d, points[k].data());
  Options given{.draws = foreign::usual_draws(settings.sampler),
                .initial = points,
                .check_derivatives = check_gradient};
  if (keep) given.keep = *keep;
  const auto run = [&](const formula::Monitor& monitor) {
    return fit_density(density, settings.sampler, settings.applied_to(given, monitor));
  };
  if (settings.threads != 1) return without_gil(progress, run);
  // On the caller's thread, the function has that thread's settings of NumPy and JAX.
  const Tick tick = tick_for(progress);
  const nb::gil_scoped_release released;
  return run({{}, [&](std::string_view phase, double share) { tick(std::string(phase), share); }});
}

}  // namespace

void define_densities(nb::module_& module) {
  module.def("density_samplers", foreign::density_samplers);
  nb::class_<Target>(module, "Target")
      .def_static("of_function", of_function)
      .def_static("of_address", of_address)
      .def_static("of_stan", of_stan)
      .def("report_by_function", report_by_function)
      .def("report_by_address", report_by_address)
      .def_prop_ro("names", [](const Target& self) { return self.density.names(); })
      .def_prop_ro("allows_threads",
                   [](const Target& self) { return !self.stan || self.stan->allows_threads(); })
      .def("to_unconstrained",
           [](const Target& self, const std::string& parameters) {
             if (!self.stan) throw nb::type_error("only a Stan model has this");
             const Vector x = self.stan->to_unconstrained(parameters);
             return std::vector(x.data(), x.data() + x.size());
           })
      .def("sample", sample_target, nb::arg(), nb::arg().none(), nb::arg(), nb::arg(), nb::arg());
}

}  // namespace fmala::bindings
