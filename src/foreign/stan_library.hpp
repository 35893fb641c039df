#pragma once

#include <mutex>

#include "foreign/density.hpp"

namespace fmala::foreign {

/// A Stan program and its data, behind BridgeStan's C interface, which stanli also has.
class StanLibrary {
 public:
  StanLibrary(const std::filesystem::path& path, const std::string& data, std::uint64_t seed);
  StanLibrary(const StanLibrary&) = delete;
  StanLibrary& operator=(const StanLibrary&) = delete;
  ~StanLibrary() = default;

  /// It refers to this library.
  const Density& density() const { return density_.value(); }
  Vector to_unconstrained(const std::string& parameters) const;
  /// Unless it was compiled with STAN_THREADS, its calls take turns.
  bool allows_threads() const { return allows_threads_; }

 private:
  using Owned = std::unique_ptr<void, void (*)(void*)>;

  /// A pointer to the function of this name, of the type that it is assigned to.
  template <class Function>
  void find(const char* name, Function*& function) const;
  std::unique_lock<std::mutex> take_turn() const;
  /// Frees it.
  std::string text_of(char* error) const;
  void remember(char* error) const;
  void require_size(const Vector& x) const;

  double log_density(const Vector& x, Vector& gradient) const;
  void report(const Vector& x, Vector& values) const;

  std::string path_;
  void* handle_;  // never closed: a Stan library leaves destructors with every thread that used it
  std::uint64_t seed_;
  Owned model_{nullptr, nullptr};
  bool allows_threads_ = false;
  Index values_ = 0;
  std::optional<Density> density_;

  int (*log_density_gradient_)(const void*, bool, bool, const double*, double*, double*,
                               char**) = nullptr;
  int (*constrain_)(const void*, bool, bool, const double*, double*, void*, char**) = nullptr;
  void* (*make_generator_)(unsigned, char**) = nullptr;
  void (*free_generator_)(void*) = nullptr;
  void (*free_error_)(char*) = nullptr;

  mutable std::mutex error_guard_;
  mutable std::string last_error_;
};

}  // namespace fmala::foreign
