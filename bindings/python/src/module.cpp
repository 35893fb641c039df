// The compiled core of the package, of which there is one build for each instruction set.
// fmala/_core.pyi declares what it holds.
#include "command/command.hpp"
#include "interpreter.hpp"

namespace fmala::bindings {
namespace {

/// A message may quote part of a character, or a file that is not UTF-8.
nb::object text_of(const std::string& message) {
  return nb::steal(PyUnicode_DecodeUTF8(message.data(), std::ssize(message), "replace"));
}

void translate(const std::exception_ptr& thrown, void* /*payload*/) {
  try {
    std::rethrow_exception(thrown);
  } catch (const formula::Error& error) {
    const nb::object type = nb::module_::import_("fmala._errors").attr("Error");
    const nb::object own = type(text_of(formula::hosts::plain_message(error)), name_of(error.kind),
                                error.row, error.column, error.notes);
    PyErr_SetObject(type.ptr(), own.ptr());
  } catch (const std::invalid_argument& error) {
    PyErr_SetObject(PyExc_ValueError, text_of(formula::hosts::plain_message(error)).ptr());
  } catch (const std::bad_alloc& error) {
    PyErr_SetString(PyExc_MemoryError, formula::hosts::plain_message(error).c_str());
  } catch (const std::length_error& error) {
    PyErr_SetObject(PyExc_ValueError, text_of(formula::hosts::plain_message(error)).ptr());
  }
}

int run_command(const std::vector<nb::bytes>& words) {
  std::vector<std::string> own;
  for (const nb::bytes& word : words) own.emplace_back(word.c_str(), word.size());
  std::vector<char*> argv;
  for (std::string& word : own) argv.push_back(word.data());
  return command::run_command(static_cast<int>(argv.size()), argv.data());
}

void define_all(nb::module_& module) {
  nb::set_leak_warnings(false);  // a daemon thread may still hold a fit when Python ends
  nb::register_exception_translator(translate);
  module.attr("version") = FMALA_RELEASE;
  module.def("run_command", run_command);
  nb::class_<Settings>(module, "Settings")
      .def(nb::init<std::string, Index, std::optional<Index>, std::optional<Index>, Index,
                    std::uint64_t, Index, std::vector<std::string>>(),
           nb::arg(), nb::arg(), nb::arg().none(), nb::arg().none(), nb::arg(), nb::arg(),
           nb::arg(), nb::arg());
  define_formulas(module);
  define_predictions(module);
  define_densities(module);
}

}  // namespace
}  // namespace fmala::bindings

// The name is expanded before NB_MODULE pastes it.
#define FMALA_DEFINE_MODULE(name) NB_MODULE(name, module)
FMALA_DEFINE_MODULE(FMALA_MODULE) { fmala::bindings::define_all(module); }
