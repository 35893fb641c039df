#pragma once

#include <fmala/core/system/threads.hpp>
#include <fmala/formula.hpp>
#include <fmala/target/concepts.hpp>

// A log density that another language computes, and the choice of how to sample it.
namespace fmala::foreign {

/// A target whose log density and gradient come from one call.
class Density {
 public:
  /// Returns the log density, and writes the gradient if that is finite.
  using Function = std::function<double(const Vector& x, Vector& gradient)>;
  /// Writes the values that have the names.
  using Report = std::function<void(const Vector& x, Vector& values)>;

  Density(Index dimension, Function function, std::vector<std::string> names)
      : dimension_(dimension), function_(std::move(function)), names_(std::move(names)) {}

  /// In place of the coordinates.
  void report_values(std::vector<std::string> names, Report report) {
    names_ = std::move(names);
    report_ = std::move(report);
  }
  bool reports_values() const { return report_ != nullptr; }

  Index dimension() const { return dimension_; }
  std::vector<std::string> names() const { return names_; }
  void report(const Vector& x, Vector& out) const { report_ ? report_(x, out) : void(out = x); }

  /// A guess, as in target/work_model.hpp, at a program on a tape or in NumPy.
  double evaluation_cost(Derivatives /*needs*/) const {
    constexpr double per_call = 5000, per_coordinate = 100;
    return per_call + per_coordinate * static_cast<double>(dimension_);
  }

  double log_density(const Vector& x) const {
    Last& last = last_call();
    last.of = nullptr;
    last.x = x;
    last.gradient.resize(dimension_);
    const double value = function_(x, last.gradient);
    last.of = this;
    return value;
  }

  void gradient(const Vector& x, Vector& out) const {
    Last& last = last_call();
    if (std::exchange(last.of, nullptr) == this && last.x == x) return out.swap(last.gradient);
    if (!std::isfinite(function_(x, out))) detail::fill(out, NAN);
  }

  /// Null unless the model turns its errors into rejections. It gives the latest, or nothing.
  std::function<std::string()> last_error;

 private:
  /// The samplers ask for a gradient just after the density at the same point.
  struct Last {
    const Density* of = nullptr;
    Vector x, gradient;
  };

  static Last& last_call() {
    return fmala::detail::per_thread<Last>([] {});
  }

  Index dimension_;
  Function function_;
  std::vector<std::string> names_;
  Report report_;
};

std::vector<std::string> density_samplers();

/// For each chain, unless the user says otherwise. The sampler is one of those.
inline Index usual_draws(const std::string& sampler) {
  // A trajectory's draw is nearly independent of the last, and a single step's is far from it.
  constexpr Index of_trajectories = 2000, of_steps = 10'000;
  return sampler == "auto" || sampler.ends_with("trajectory") || sampler.ends_with("nuts")
             ? of_trajectories
             : of_steps;
}

/// As `result_of` gives it.
formula::Result fit_density(const Density& density, const std::string& sampler,
                            const Options& options);

}  // namespace fmala::foreign
