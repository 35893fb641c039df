#pragma once

#include "support/latent.hpp"

namespace support {

/// A multilevel model whose parameters and response can be drawn from it, and so from their exact
/// posterior. Twelve classes with three correlated effects lie in four schools with two, and cross
/// three raters. Its densities are written out here.
struct Classes {
  static constexpr Index rows = 48;

  explicit Classes(bool is_gaussian) : gaussian(is_gaussian) {
    const latent::Slope x{"x", wiggle(rows)}, z{"z", wiggle(rows, 2)};
    const Vector raters = tabulate(rows, [](double i) { return std::fmod(std::floor(i / 5), 3); });
    model = latent::Model(
                gaussian ? latent::gaussian(wiggle(rows, 3)) : latent::binomial(cycle(rows, 2)),
                {latent::intercept(), latent::linear("x", x.x),
                 latent::group("school", cycle(rows, 4), {.slopes = {z}}),
                 latent::group("class", cycle(rows, 12), {.slopes = {x, z}}),
                 latent::group("rater", raters)})
                .multilevel()
                .value_or(detail::MultilevelModel());
    design = Matrix(rows, model.unknowns());
    std::fill_n(design.data(), design.size(), 0.0);
    for (Index first = 0; first < rows; first += detail::tile_size)
      model.design->for_entries(
          first, [&](Index k, Index j, double value) { design(first + k, j) = value; });
    model.prior = [this](Index k, double value) {
      if (model.lower_bounds[k] < 0) return std::abs(value) < 1 ? tilt * value : -inf;
      return value > 0 ? (tilt - 1) * std::log(value) - 2 * square(std::log(value) + 0.5) : -inf;
    };
    model.coefficient_prior = [this](const Vector& at, double* gradient) {
      for (Index j = 0; j < 2 && gradient != nullptr; ++j) gradient[j] += tilt - at[j];
      return tilt * (at[0] + at[1]) - (at[0] * at[0] + at[1] * at[1]) / 2;
    };
    model.coefficient_precision = [](const Vector& /*at*/) { return vector({1, 0, 0, 1}); };
    model.draw_normal_prior = [this](const Vector& at, const Vector& origin, Rng& /*rng*/,
                                     double* gradient) {
      model.coefficient_prior(origin, gradient);
      return model.coefficient_precision(at);
    };
    model.likelihood_constant = [this](const Vector& theta) {
      return gaussian ? -rows * std::log(theta[0]) : 0;
    };
    model.likelihood = [this](const Vector& theta, const Vector& at,
                              const detail::RowOutputs& out) { return likelihood(theta, at, out); };
    nests = detail::find_nests(model.groups);
  }
  Classes(const Classes&) = delete;
  Classes& operator=(const Classes&) = delete;
  ~Classes() = default;

  double eta(Index i, const Vector& x) const {
    double total = 0;
    for (Index j = 0; j < x.size(); ++j) total += design(i, j) * x[j];
    return total;
  }

  double likelihood(const Vector& theta, const Vector& x, const detail::RowOutputs& out) const {
    double total = 0;
    for (Index i = 0; i < rows; ++i) {
      const double own = eta(i, x);
      const double slope = gaussian ? (y[i] - own) / square(theta[0]) : y[i] - logistic(own);
      const double value = gaussian ? -slope * (y[i] - own) / 2 : y[i] * own - softplus(own);
      total += value;
      if (out.value != nullptr) out.value[i] = value;
      if (out.slope != nullptr) out.slope[i] = slope;
      if (out.curvature != nullptr)
        out.curvature[i] = gaussian ? 1 / square(theta[0]) : logistic(own) * logistic(-own);
      for (Index j = 0; j < x.size() && out.gradient != nullptr; ++j)
        out.gradient[j] += slope * design(i, j);
    }
    return total;
  }

  /// Sets the response, and returns what made it.
  detail::MultilevelState draw(Rng& rng) {
    const Vector z = normals(model.unknowns(), rng), noise = normals(rows, rng);
    detail::MultilevelState state{normals(model.hyperparameters(), rng), z};
    for (Index k = 0; k < state.theta.size(); ++k)
      state.theta[k] = std::exp((state.theta[k] - 1) / 2);
    for (const detail::Grouping& group : model.groups) {
      const Index k = group.terms();
      for (Index j = k; j < std::ssize(group.parameters); ++j) {
        // Under LKJ(1), the first term's correlations with two others have the semicircle's law.
        double& partial = state.theta[group.parameters[j]];
        do {
          partial = 2 * uniform(rng) - 1;
        } while (k == 3 && j < 5 && square(partial) + square(uniform(rng)) > 1);
      }
      Vector l;
      group.factor(state.theta, l);
      for (Index at = 0; at < k * group.levels; ++at) {
        double& effect = state.x[group.first_unknown[at % k] + at / k] = 0;
        for (Index b = 0; b < k; ++b)
          effect += l[at % k * k + b] * z[group.first_unknown[b] + at / k];
      }
    }
    for (Index i = 0; i < rows; ++i)
      y[i] = gaussian ? eta(i, state.x) + state.theta[0] * noise[i]
             : uniform(rng) < logistic(eta(i, state.x)) ? 1
                                                        : 0;
    if (gaussian) model.response = [this](Index i) { return y[i]; };
    state.fit = likelihood(state.theta, state.x, {});
    return state;
  }

  bool gaussian;
  double tilt = 0;  // of the priors that the sampler is told, away from those that are drawn from
  detail::MultilevelModel model;
  std::vector<detail::Nest> nests;
  Matrix design;
  Vector y = Vector(rows);
};

}  // namespace support
