#include "foreign/stan_library.hpp"

#include <fmala/core/system/shared_library.hpp>

#include <fmala/core/checksum.hpp>
#include <fmala/stan.hpp>

namespace fmala::foreign {
namespace {

using formula::Error;

void* opened(const std::filesystem::path& path) {
  if (path.extension() == ".stan")
    throw Error(Error::Kind::file,
                "'" + fmala::detail::text_of(path) +
                    "' is a Stan program, and not a library; compile it with BridgeStan first");
  std::string reason;
  void* const handle = fmala::detail::os::load_library(path, reason);
  if (handle == nullptr)
    throw Error(Error::Kind::file, "cannot load '" + fmala::detail::text_of(path) + "': " + reason);
  return handle;
}

/// L.2.1 as L[2,1]. The parts of tuples and complex numbers keep their marks.
std::string with_brackets(std::string_view name) {
  std::string out;
  bool open = false;
  for (std::size_t k = 0; k < name.size(); ++k) {
    const bool index = name[k] == '.' && k + 1 < name.size() && std::isdigit(name[k + 1]) != 0;
    if (open && !index && std::isdigit(name[k]) == 0) out += ']';
    out += !index ? name[k] : open ? ',' : '[';
    open = index || (open && std::isdigit(name[k]) != 0);
  }
  return open ? out + ']' : out;
}

std::vector<std::string> names_in(std::string_view list) {
  std::vector<std::string> names;
  while (!list.empty()) {
    const std::size_t end = std::min(list.find(','), list.size());
    names.push_back(with_brackets(list.substr(0, end)));
    list.remove_prefix(std::min(end + 1, list.size()));
  }
  return names;
}

}  // namespace

template <class Function>
void StanLibrary::find(const char* name, Function*& function) const {
  function = fmala::detail::os::find_function<Function>(handle_, name);
  if (function == nullptr)
    throw Error(Error::Kind::file, "'" + path_ + "' has no function " + name +
                                       "; give a library with the interface of BridgeStan 2");
}

StanLibrary::StanLibrary(const std::filesystem::path& path, const std::string& data,
                         std::uint64_t seed)
    : path_(fmala::detail::text_of(path)), handle_(opened(path)), seed_(seed) {
  void* (*construct)(const char*, unsigned, char**) = nullptr;
  void (*destruct)(void*) = nullptr;
  const char* (*information)(const void*) = nullptr;
  const char* (*names)(const void*, bool, bool) = nullptr;
  int (*dimension)(const void*) = nullptr;
  find("bs_model_construct", construct);
  find("bs_model_destruct", destruct);
  find("bs_model_info", information);
  find("bs_param_names", names);
  find("bs_param_unc_num", dimension);
  find("bs_log_density_gradient", log_density_gradient_);
  find("bs_param_constrain", constrain_);
  find("bs_rng_construct", make_generator_);
  find("bs_rng_destruct", free_generator_);
  find("bs_free_error_msg", free_error_);

  char* error = nullptr;
  const auto turn = take_turn();
  model_ = {construct(data.c_str(), static_cast<unsigned>(seed), &error), destruct};
  if (!model_)
    throw Error(Error::Kind::data, "Stan refused the model or its data: " + text_of(error));
  allows_threads_ = std::string_view(information(model_.get())).find("STAN_THREADS=true") !=
                    std::string_view::npos;
  if (dimension(model_.get()) < 1)
    throw Error(Error::Kind::model,
                "the Stan program has no parameters, and so no posterior to sample");
  Density& own = density_.emplace(
      dimension(model_.get()),
      [this](const Vector& x, Vector& gradient) { return log_density(x, gradient); },
      std::vector<std::string>());
  std::vector<std::string> all = names_in(names(model_.get(), true, true));
  values_ = std::ssize(all);
  own.report_values(std::move(all), [this](const Vector& x, Vector& values) { report(x, values); });
  own.last_error = [this] {
    const std::scoped_lock lock(error_guard_);
    return last_error_;
  };
}

std::unique_lock<std::mutex> StanLibrary::take_turn() const {
  static std::mutex one_tape;  // which all the models of such a library share
  return allows_threads_ ? std::unique_lock<std::mutex>() : std::unique_lock(one_tape);
}

std::string StanLibrary::text_of(char* error) const {
  if (error == nullptr) return "it gave no reason";
  std::string text = error;
  free_error_(error);
  text.erase(text.find_last_not_of(" \n.") + 1);
  return text;
}

void StanLibrary::remember(char* error) const {
  const std::scoped_lock lock(error_guard_);
  last_error_ = text_of(error);
}

void StanLibrary::require_size(const Vector& x) const {
  if (x.size() != density().dimension())
    fmala::detail::fail({"fmala::StanModel: a point of size ", x.size(), " was given for ",
                         density().dimension(), " unconstrained parameters"});
}

double StanLibrary::log_density(const Vector& x, Vector& gradient) const {
  require_size(x);
  double value = NAN;
  char* error = nullptr;
  const auto turn = take_turn();
  if (log_density_gradient_(model_.get(), /*propto=*/true, /*jacobian=*/true, x.data(), &value,
                            gradient.data(), &error) == 0)
    return value;
  remember(error);
  return -fmala::detail::infinity;
}

/// The generator is seeded by the point. So a draw's quantities do not depend on the thread that
/// made it, or on whether its run was resumed.
void StanLibrary::report(const Vector& x, Vector& values) const {
  require_size(x);
  const std::uint32_t seed =
      fmala::detail::crc32({reinterpret_cast<const char*>(x.data()), sizeof(double) * x.size()},
                           static_cast<std::uint32_t>(seed_));
  const auto turn = take_turn();
  char* error = nullptr;
  const Owned generator(make_generator_(seed, &error), free_generator_);
  if (!generator)
    throw Error(Error::Kind::model, "Stan could make no generator: " + text_of(error));
  values.resize(values_);
  for (const bool generated : {true, false}) {
    fmala::detail::fill(values, NAN);
    if (constrain_(model_.get(), true, generated, x.data(), values.data(), generator.get(),
                   &error) == 0)
      return;
    remember(std::exchange(error, nullptr));
  }
}

Vector StanLibrary::to_unconstrained(const std::string& parameters) const {
  int (*unconstrain)(const void*, const char*, double*, char**) = nullptr;
  find("bs_param_unconstrain_json", unconstrain);
  Vector x(density().dimension());
  char* error = nullptr;
  const auto turn = take_turn();
  if (unconstrain(model_.get(), parameters.c_str(), x.data(), &error) != 0)
    throw Error(Error::Kind::model, "Stan refused the initial values: " + text_of(error));
  return x;
}

}  // namespace fmala::foreign

namespace fmala {

StanModel::StanModel(const std::filesystem::path& library, const std::string& data,
                     std::uint64_t seed)
    : library_(std::make_shared<const foreign::StanLibrary>(library, data, seed)) {}

Index StanModel::dimension() const { return library_->density().dimension(); }
std::vector<std::string> StanModel::names() const { return library_->density().names(); }
double StanModel::log_density(const Vector& x) const { return library_->density().log_density(x); }

void StanModel::gradient(const Vector& x, Vector& out) const {
  out.resize(dimension());
  library_->density().gradient(x, out);
}

void StanModel::report(const Vector& x, Vector& out) const { library_->density().report(x, out); }

double StanModel::evaluation_cost(Derivatives needs) const {
  return library_->density().evaluation_cost(needs);
}

Vector StanModel::to_unconstrained(const std::string& parameters) const {
  return library_->to_unconstrained(parameters);
}

std::string StanModel::last_error() const { return library_->density().last_error(); }

}  // namespace fmala
