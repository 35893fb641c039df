#pragma once

#include <fmala/formula.hpp>

// A log density that another language computes, and the choice of how to sample it.
namespace fmala::foreign {

/// A target whose log density and gradient come from one call.
class Density {
 public:
  /// Returns the log density, and writes the gradient if that is finite.
  using Function = std::function<double(const Vector& x, Vector& gradient)>;

  Density(Index dimension, Function function, std::vector<std::string> names)
      : dimension_(dimension), function_(std::move(function)), names_(std::move(names)) {}

  Index dimension() const { return dimension_; }
  std::vector<std::string> names() const { return names_; }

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

 private:
  /// The samplers ask for a gradient just after the density at the same point.
  struct Last {
    const Density* of = nullptr;
    Vector x, gradient;
  };

  static Last& last_call() {
    thread_local Last last;
    return last;
  }

  Index dimension_;
  Function function_;
  std::vector<std::string> names_;
};

std::vector<std::string> density_samplers();

/// For each chain, unless the user says otherwise. The sampler is one of those.
Index usual_draws(const std::string& sampler);

/// Only the first few values have R-hat and ESS until Result::complete_summary, since ranking every
/// value's draws can take longer than sampling. Throws formula::Stopped.
formula::Result fit_density(const Density& density, const std::string& sampler,
                            const Options& options);

}  // namespace fmala::foreign
