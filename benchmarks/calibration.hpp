#pragma once

#include <fmala/latent.hpp>

// Simulation-based calibration (Talts and others 2018) of the families and components that have no
// reference posterior. Each case draws its parameters and data from the definitions, and not
// through the library; the rank of each true value among its posterior draws is then uniform.
namespace calibration {

namespace latent = fmala::latent;
using fmala::Index;
using fmala::Vector;

/// One data set, and the model that is fitted to it. The default priors depend on the data, so
/// every parameter gets a fixed one.
struct Trial {
  Trial(Index rows, std::uint64_t seed)
      : rng(seed, 99), eta(fmala::detail::filled(rows, normal(0.5, 0.5))) {
    note("intercept", eta[0], latent::prior::normal(0.5, 0.5));
  }

  double normal(double mean = 0, double sd = 1) {
    return std::normal_distribution<double>(mean, sd)(rng);
  }
  double note(const std::string& name, double value, latent::Prior prior) {
    truth.emplace_back(name, value);
    priors.emplace_back(name, std::move(prior));
    return value;
  }
  double lognormal(const std::string& name, double mu) {
    return note(name, std::exp(normal(mu, 0.5)), latent::prior::lognormal(mu, 0.5));
  }
  double uniform(const std::string& name, double low, double high) {
    return note(name, low + (high - low) * fmala::uniform(rng), latent::prior::uniform(low, high));
  }

  Vector column(const std::function<double(Index)>& entry) const {
    Vector values(eta.size());
    for (Index i = 0; i < values.size(); ++i) values[i] = entry(i);
    return values;
  }
  Vector levels(Index n) const {
    return column([n](Index i) { return static_cast<double>(i % n); });
  }
  void add(const std::vector<double>& effects, const Vector& times = {}) {
    for (Index i = 0; i < eta.size(); ++i)
      eta[i] += effects[i % effects.size()] * (times.size() > 0 ? times[i] : 1);
  }

  /// The response, of which the last is missing.
  Vector response(const std::function<double(double)>& draw) {
    truth.emplace_back("eta[1]", eta[0]);
    truth.emplace_back("eta[" + std::to_string(eta.size()) + ']', eta[eta.size() - 1]);
    return column([&](Index i) { return i + 1 < eta.size() ? draw(eta[i]) : NAN; });
  }

  latent::Model model(latent::Family family, const latent::Component& component) const {
    latent::Model made(std::move(family), {latent::intercept(), component});
    for (const auto& [name, prior] : priors) made.set_prior(name, prior);
    return made;
  }

  fmala::Rng rng;
  Vector eta;
  std::vector<std::pair<std::string, double>> truth;
  std::vector<std::pair<std::string, latent::Prior>> priors;
};

/// n values that sum to zero, from a walk of this order with sd 1, scaled as the manual says. The
/// trend of a second order is removed too.
inline std::vector<double> scaled_walk(Trial& t, std::size_t n, int order) {
  const auto from_shocks = [&](std::vector<double> v) {
    for (int k = 0; k < order; ++k) std::partial_sum(v.begin(), v.end(), v.begin());
    for (int power = 0; power < order; ++power) {
      const auto basis = [&](std::size_t i) {
        return std::pow(static_cast<double>(2 * i + 1) - static_cast<double>(n), power);
      };
      std::array<double, 2> sums{};
      for (std::size_t i = 0; i < n; ++i)
        sums = {sums[0] + basis(i) * v[i], sums[1] + basis(i) * basis(i)};
      for (std::size_t i = 0; i < n; ++i) v[i] -= basis(i) * sums[0] / sums[1];
    }
    return v;
  };
  std::vector<double> variances(n);
  std::vector<double> shocks(n);
  for (std::size_t j = 0; j < n; ++j) {
    std::vector<double> unit(n);
    unit[j] = 1;
    unit = from_shocks(unit);
    for (std::size_t i = 0; i < n; ++i) variances[i] += unit[i] * unit[i];
  }
  double log_variance = 0;
  for (const double variance : variances)
    log_variance += std::log(variance) / static_cast<double>(n);
  for (double& shock : shocks) shock = t.normal(0, std::exp(-log_variance / 2));
  return from_shocks(shocks);
}

/// `broken` cancels the log determinant through the priors.
inline latent::Model counts_with_ar1(Trial& t, bool broken) {
  const double sd = t.lognormal("sd_ar1_t", -0.7);
  const double phi = t.uniform("phi_ar1_t", -1, 1);
  const double c = t.lognormal("overdispersion", -0.7);
  std::vector<double> path{t.normal(0, sd)};
  while (path.size() < 15)
    path.push_back(t.normal(phi * path.back(), sd * std::sqrt(1 - phi * phi)));
  t.add(path);
  const Vector y = t.response([&](double eta) {
    return std::poisson_distribution<int>(
        std::gamma_distribution<double>(1 / (c * c), c * c * std::exp(eta))(t.rng) + 1e-300)(t.rng);
  });
  latent::Model model = t.model(latent::negative_binomial(y), latent::ar1("t", t.levels(15)));
  if (broken) {
    model.set_prior("sd_ar1_t", {[own = t.priors[1].second](double s) {
                      return own.log_density(s) + 15 * std::log(s);
                    }});
    model.set_prior("phi_ar1_t", {[](double p) { return 7 * std::log1p(-p * p); }});
  }
  return model;
}

/// An intercept and two slopes for each of ten groups.
inline latent::Component varying(Trial& t, bool correlated) {
  const std::array x{t.column([](Index /*i*/) { return 1.0; }),
                     t.column([](Index i) { return std::sin(i * i); }),
                     t.column([](Index i) { return 1 + 2 * std::cos(i); })};
  const std::array sds{t.lognormal("sd_g", -0.5), t.lognormal("sd_g_x", -0.5),
                       t.lognormal("sd_g_z", -1.5)};
  // LKJ(1) is uniform over the correlation matrices, so it is drawn by rejection.
  std::array<double, 3> r{};
  const auto determinant = [&] {
    return 1 + 2 * r[0] * r[1] * r[2] - r[0] * r[0] - r[1] * r[1] - r[2] * r[2];
  };
  for (bool drawn = !correlated; !drawn; drawn = determinant() > 0) {
    for (double& entry : r) entry = 2 * fmala::uniform(t.rng) - 1;
  }
  if (correlated)
    t.truth.insert(t.truth.end(),
                   {{"cor_g_intercept_x", r[0]}, {"cor_g_intercept_z", r[1]}, {"cor_g_x_z", r[2]}});
  const double rest = std::sqrt(1 - r[0] * r[0]);
  std::array<std::vector<double>, 3> effects;
  for (int level = 0; level < 10; ++level) {
    const std::array z{t.normal(), t.normal(), t.normal()};
    effects[0].push_back(sds[0] * z[0]);
    effects[1].push_back(sds[1] * (r[0] * z[0] + rest * z[1]));
    effects[2].push_back(
        sds[2] *
        (r[1] * z[0] + ((r[2] - r[0] * r[1]) * z[1] + std::sqrt(determinant()) * z[2]) / rest));
  }
  for (std::size_t k = 0; k < 3; ++k) t.add(effects[k], x[k]);
  return latent::group("g", t.levels(10),
                       {.slopes = {{"x", x[1]}, {"z", x[2]}}, .correlated = correlated});
}

inline latent::Model trials_with_slopes(Trial& t, bool probit) {
  const latent::Component group = varying(t, !probit);
  const Vector trials = t.column([](Index /*i*/) { return 5; });
  const Vector y = t.response([&](double eta) {
    return std::binomial_distribution<int>(
        5, probit ? fmala::detail::normal_cdf(eta) : fmala::logistic(eta))(t.rng);
  });
  return t.model(probit ? latent::probit(y, trials) : latent::binomial(y, trials), group);
}

/// A map of two paths, of which one is long enough to be kriged, and an island.
inline latent::Model gamma_with_bym2(Trial& t) {
  const double sd = t.lognormal("sd_bym2_a", -0.3);
  const double mix = t.uniform("mix_bym2_a", 0, 1);
  const double shape = t.lognormal("shape", 1.5);
  std::vector<double> effects;
  std::vector<fmala::Edge> edges;
  for (const std::size_t size : {26, 3, 1}) {
    for (Index k = 1; k < static_cast<Index>(size); ++k)
      edges.emplace_back(std::ssize(effects) + k - 1, std::ssize(effects) + k);
    for (const double u : size > 1 ? scaled_walk(t, size, 1) : std::vector{t.normal()})
      effects.push_back(sd * (std::sqrt(mix) * u + std::sqrt(1 - mix) * t.normal()));
  }
  t.add(effects);
  const Vector y = t.response([&](double eta) {
    return std::gamma_distribution<double>(shape, std::exp(eta) / shape)(t.rng);
  });
  return t.model(latent::gamma(y), latent::bym2("a", t.levels(30), edges));
}

/// The flat trend has no prior to be drawn from; under a Gaussian family, any value calibrates.
inline latent::Model gaussian_with_rw2(Trial& t) {
  const double sd = t.lognormal("sd_rw2_t", -0.5);
  const double sigma = t.lognormal("sigma", -1);
  t.add(scaled_walk(t, 30, 2), t.column([sd](Index /*i*/) { return sd; }));
  t.eta += t.column([](Index i) { return 0.1 * (static_cast<double>(i % 30) - 14.5); });
  return t.model(latent::gaussian(t.response([&](double eta) { return t.normal(eta, sigma); })),
                 latent::rw2("t", t.levels(30)));
}

/// The component is a ring of 12, whose precision is singular along the constant vector.
inline latent::Model student_with_own_component(Trial& t) {
  const double sd = t.lognormal("step", -1);
  const double sigma = t.lognormal("sigma", -1);
  const double nu = t.uniform("nu", 2, 12);
  std::vector<double> ring(12);
  for (double& step : ring) step = t.normal(0, sd);
  for (const bool steps : {true, false}) {
    const double mean = fmala::detail::mean(ring);
    for (double& value : ring) value -= mean;
    if (steps) std::partial_sum(ring.begin(), ring.end(), ring.begin());
  }
  t.add(ring);
  Eigen::SparseMatrix<double> laplacian(12, 12);
  for (Index i = 0; i < 12; ++i) {
    for (const Index offset : {11, 0, 1})
      laplacian.insert((i + offset) % 12, i) = offset == 0 ? 2 : -1;
  }
  const auto precision = [laplacian](const Vector& theta) {
    return Eigen::SparseMatrix<double>(laplacian / fmala::square(theta[0]));
  };
  const Vector y = t.response(
      [&](double eta) { return eta + sigma * std::student_t_distribution<double>(nu)(t.rng); });
  return t.model(latent::student(y),
                 latent::component("ring", t.levels(12), {{"step", latent::prior::exponential(1)}},
                                   precision, latent::Constraint::sum_to_zero));
}

/// The family is Weibull's, with the log of its scale as eta.
inline latent::Model own_family_with_rw1(Trial& t) {
  const double sd = t.lognormal("sd_rw1_t", -0.5);
  const double shape = t.lognormal("k", 0.5);
  t.add(scaled_walk(t, 20, 1), t.column([sd](Index /*i*/) { return sd; }));
  const Vector log_y = t.response(
      [&](double eta) { return eta + std::log(std::weibull_distribution<double>(shape)(t.rng)); });
  const auto weibull = [](auto eta, auto y, const Vector& k) {
    return std::log(k[0]) + k[0] * (y - eta) - exp(k[0] * (y - eta));
  };
  return t.model(latent::family(log_y, weibull, {{"k", latent::prior::exponential(1)}}),
                 latent::rw1("t", t.levels(20)));
}

struct Case {
  std::string name;
  latent::Model (*simulate)(Trial&);
};

inline const std::vector<Case> cases{
    {"negative_binomial, ar1", [](Trial& t) { return counts_with_ar1(t, false); }},
    {"probit, independent slopes", [](Trial& t) { return trials_with_slopes(t, true); }},
    {"binomial trials, three correlated effects",
     [](Trial& t) { return trials_with_slopes(t, false); }},
    {"gamma, bym2 with parts and an island", gamma_with_bym2},
    {"gaussian, rw2", gaussian_with_rw2},
    {"student, a user's component", student_with_own_component},
    {"a user's family, rw1", own_family_with_rw1}};
inline const Case broken{"ar1 without its log determinant",
                         [](Trial& t) { return counts_with_ar1(t, true); }};

/// The value that is furthest from uniform ranks, and how far, in standard errors: of the ranks'
/// mean, which shows a bias, or of their spread, which shows a posterior too narrow or too wide.
inline std::pair<double, std::string> worst_z(const Case& which, int replicates, Index thin) {
  constexpr Index draws = 63;
  std::map<std::string, std::array<double, 2>> sums;
  for (int seed = 1; seed <= replicates; ++seed) {
    Trial trial(60, seed);
    const latent::Model model = which.simulate(trial);
    std::vector<Index> all(model.names().size());
    std::iota(all.begin(), all.end(), 0);
    const fmala::Fit fit = fmala::sample(model, {.chains = 1,
                                                 .warmup = 150,
                                                 .draws = draws,
                                                 .seed = static_cast<std::uint64_t>(seed),
                                                 .thin = thin,
                                                 .keep = all,
                                                 .progress = false});
    for (const auto& [name, value] : trial.truth) {
      const fmala::Matrix own = fit.variable(name);
      const auto below = std::count_if(own.data(), own.data() + draws,
                                       [truth = value](double v) { return v < truth; });
      const double u =
          2 * (static_cast<double>(below) + fmala::uniform(trial.rng)) / (draws + 1) - 1;
      sums[name][0] += std::sqrt(3) * u;  // Legendre's polynomials, with variance 1
      sums[name][1] += std::sqrt(5) * (3 * u * u - 1) / 2;
    }
  }
  std::pair<double, std::string> worst;
  for (const auto& [name, pair] : sums)
    for (const double total : {pair[0], pair[1]})
      worst = std::max(worst, {std::isnan(total) ? fmala::detail::infinity
                                                 : std::abs(total) / std::sqrt(replicates),
                               name});
  return worst;
}

}  // namespace calibration
