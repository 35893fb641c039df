// A compiled Stan program as a target. Link fmala::formula; docs/start/other_systems.md is its
// manual.
#pragma once

#include <filesystem>
#include <memory>

#include "fmala/target/concepts.hpp"

namespace fmala {

namespace foreign {
class StanLibrary;
}

/// A library with BridgeStan's interface, and its data. Its coordinates are the unconstrained
/// parameters. It reports the parameters, transformed parameters and generated quantities under
/// Stan's names, such as theta[1]. Copies share the model, and any thread may use it.
class StanModel {
 public:
  /// `data` is JSON, or empty. The seed is for transformed data and generated quantities.
  explicit StanModel(const std::filesystem::path& library, const std::string& data = "",
                     std::uint64_t seed = 1);

  Index dimension() const;
  std::vector<std::string> names() const;
  /// Minus infinity where the program rejects, or raises any other error.
  double log_density(const Vector& x) const;
  void gradient(const Vector& x, Vector& out) const;
  void report(const Vector& x, Vector& out) const;
  double evaluation_cost(Derivatives needs) const;

  /// For Options::initial, from JSON with a value of every parameter.
  Vector to_unconstrained(const std::string& parameters) const;
  /// The program's latest error; empty if there was none.
  std::string last_error() const;

 private:
  std::shared_ptr<const foreign::StanLibrary> library_;
};

}  // namespace fmala
