// Sampling from a Python function.
#include "foreign/density.hpp"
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
    thread_local const Registration registration;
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

/// `tidy` turns any other output of the function into that, or raises.
Density::Function calls_of(const nb::callable& function, const nb::callable& tidy,
                           const nb::object& new_array) {
  return [&](const Vector& x, Vector& gradient) {
    register_thread();
    const nb::gil_scoped_acquire held;
    check_signals();
    const nb::object point = new_array(x.size());  // the function may keep or change it
    std::copy_n(x.data(), x.size(), Buffer(point, PyBUF_WRITABLE).doubles(x.size()));
    const nb::object output = function(point);
    const std::optional<double> value = read_plain_output(output, gradient);
    return value ? *value : read_plain_output(tidy(output), gradient).value();
  };
}

formula::Result sample_function(const nb::callable& function, const nb::callable& tidy,
                                const Numbers& initial, const std::vector<std::string>& names,
                                const std::optional<std::vector<Index>>& keep, bool check_gradient,
                                const Settings& settings, const nb::callable& progress) {
  const nb::object new_array = nb::module_::import_("numpy").attr("empty");
  const Index d = std::ssize(names);
  const Density density(d, calls_of(function, tidy, new_array), names);
  std::vector<Vector> points(initial.size() / names.size(), Vector(d));
  for (std::size_t k = 0; k < points.size(); ++k)
    std::copy_n(initial.data() + k * names.size(), d, points[k].data());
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
  module.def("sample", sample_function, nb::arg(), nb::arg(), nb::arg(), nb::arg(),
             nb::arg().none(), nb::arg(), nb::arg(), nb::arg());
}

}  // namespace fmala::bindings
