#pragma once

#include "fmala/latent/assembly/field.hpp"
#include "fmala/latent/assembly/hyperparameters.hpp"

namespace fmala::detail {

/// The unknowns that are sampled, and those that enter the rows, where the two differ.
struct [[FMALA_WIDTH_TAG]] Transforms {
  const Assembly& a;

  /// `theta` is the hyperparameters on their natural scale.
  Transform::At at(const Stack::Placed& part, const Vector& theta, const double* x) const {
    constexpr double noise_of_logit = 2;  // at a chance of a half (Piironen and Vehtari 2017)
    double noise = 1;
    for (const Observations& own : a.likelihoods.each()) {
      const Likelihood& family = own.family();
      if (own.place().predictor != part.predictor && !family.is_categorical()) continue;
      if (family.has_sigma() && !family.through_link)
        noise = theta[own.place().hyperparameter] / part.scale;
      if (family.mu().natural == Link::logit || !family.categories.empty()) noise = noise_of_logit;
    }
    return {x + part.first_coefficient, x + part.first_unknown, noise};
  }

  /// `out` begins as a copy of x. Each sum that is held at zero loses its mean.
  void apply(const Vector& theta, const double* x, double* out) const {
    for (const Stack::Placed& part : a.stack.parts) {
      if (part.transform)
        part.transform->apply(at(part, theta, x), out + part.first_coefficient,
                              out + part.first_unknown);
    }
    centre(out);
  }

  /// Those means are standard normal, times the roots of their sizes.
  double log_prior(const Vector& theta, const double* x) const {
    double total = 0;
    for (const Stack::Placed& part : a.stack.parts)
      total += part.transform ? part.transform->log_prior(at(part, theta, x)) : 0;
    for (const std::vector<Index>& members : a.zero_sums)
      total -= static_cast<double>(members.size()) * std::pow(mean_of(members, x), 2) / 2;
    return total;
  }

  void pull_back(const Vector& theta, const double* x, double* gradient) const {
    centre(gradient);
    for (const std::vector<Index>& members : a.zero_sums) {
      const double mean = mean_of(members, x);
      for (const Index j : members) gradient[j] -= mean;
    }
    for (const Stack::Placed& part : a.stack.parts) {
      if (part.transform)
        part.transform->pull_back(at(part, theta, x), gradient + part.first_coefficient,
                                  gradient + part.first_unknown);
    }
  }

  /// Writes over the model's effects.
  void report(const Vector& theta, const double* x, double* effects) const {
    for (const Stack::Placed& part : a.stack.parts) {
      if (part.transform) part.transform->report(at(part, theta, x), part.scale, effects);
      effects += part.arrays.empty() ? 0 : part.effects.size();
    }
  }

 private:
  static double mean_of(const std::vector<Index>& members, const double* x) {
    double total = 0;
    for (const Index j : members) total += x[j];
    return total / static_cast<double>(members.size());
  }

  void centre(double* x) const {
    for (const std::vector<Index>& members : a.zero_sums) {
      const double mean = mean_of(members, x);
      for (const Index j : members) x[j] -= mean;
    }
  }
};

/// A model as one plain density of its whole position, with a gradient. That in the few
/// hyperparameters is by differences, which is sound, since a gradient only shapes proposals.
struct [[FMALA_WIDTH_TAG]] WholeDensity {
  using Hessian = Diagonal;

  std::shared_ptr<const Assembly> a;
  std::shared_ptr<const AllCoefficients> coefficients;
  Hyperparameters hyper;

  Index dimension() const { return hyper.dimension() + a->stack.unknowns; }
  double evaluation_cost(Derivatives /*needs*/) const {
    constexpr double per_field = 300;  // to make one, and weigh its parts
    return 2 * a->costs[0] + 2 * per_field * static_cast<double>(hyper.dimension());
  }

  double log_density(const Vector& position) const { return at(position, nullptr); }
  void gradient(const Vector& position, Vector& out) const { at(position, out.data()); }
  void evaluate(const Vector& position, Derivatives needs, const Diagonal& /*sigma*/,
                Evaluation<Diagonal>& out) const {
    out.log_density = at(position, needs >= Derivatives::gradient ? out.gradient.data() : nullptr);
  }

 private:
  /// It takes theta to its natural scale. Its constant has all that the transforms add.
  LatentField field_at(Vector& theta, const double* x) const {
    const double log_jacobian = hyper.constrain_in_place(theta);
    return {a, coefficients, theta,
            log_jacobian + hyper.log_prior(theta) + Transforms{*a}.log_prior(theta, x), nullptr};
  }

  double at(const Vector& position, double* gradient) const {
    constexpr double step = 1e-4;  // rounding then shows in no difference of two gradients
    static const Sparse unused;
    const Index k = hyper.dimension();
    const double* const x = position.data() + k;
    Vector theta = slice(position, 0, k), z = slice(position, k, a->stack.unknowns);
    const LatentField field = field_at(theta, x);
    Transforms{*a}.apply(theta, x, z.data());
    Evaluation<Sparse> found;
    if (gradient != nullptr) found.gradient.resize(z.size());
    field.evaluate(z, gradient != nullptr ? Derivatives::gradient : Derivatives::none, unused,
                   found);
    if (gradient == nullptr) return found.log_density;
    std::copy_n(found.gradient.data(), z.size(), gradient + k);
    Transforms{*a}.pull_back(theta, x, gradient + k);
    const Vector squares = field.squares(z);
    for (Index j = 0; j < k; ++j) {
      gradient[j] = 0;
      for (const double side : {-step, step}) {
        Vector moved = slice(position, 0, k);
        moved[j] += side;
        gradient[j] += field_at(moved, x).terms_that_differ(field, z, squares) / (2 * side);
      }
    }
    return found.log_density;
  }
};

}  // namespace fmala::detail
