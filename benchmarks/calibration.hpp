#pragma once

#include <fmala/latent.hpp>

// Simulation-based calibration (Talts and others 2018) of the families, components and moves that
// have no reference posterior. Each case draws its parameters and data from the definitions, and
// not through the library; the rank of each true value among its posterior draws is then uniform.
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

  latent::Model model(latent::Family family, std::vector<latent::Component> components) const {
    components.insert(components.begin(), latent::intercept());
    latent::Model made(std::move(family), components);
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
  latent::Model model = t.model(latent::negative_binomial(y), {latent::ar1("t", t.levels(15))});
  if (broken) {
    model.set_prior("sd_ar1_t", {[own = t.priors[1].second](double s) {
                      return own.log_density(s) + 15 * std::log(s);
                    }});
    model.set_prior("phi_ar1_t", {[](double p) { return 7 * std::log1p(-p * p); }});
  }
  return model;
}

/// The Cholesky factor of a correlation matrix from LKJ(1). That is uniform, so it is drawn by
/// rejection.
inline std::vector<std::vector<double>> correlation_factor(Trial& t, std::size_t k,
                                                           bool correlated) {
  std::vector<std::vector<double>> l;
  while (l.size() < k) {
    std::vector<double> row;
    double left = 1;
    for (const std::vector<double>& earlier : l) {
      const double r = correlated ? 2 * fmala::uniform(t.rng) - 1 : 0;
      row.push_back((r - std::inner_product(row.begin(), row.end(), earlier.begin(), 0.0)) /
                    earlier.back());
      left -= row.back() * row.back();
    }
    row.push_back(std::sqrt(std::max(left, 0.0)));
    left > 0 ? l.push_back(row) : l.clear();
  }
  return l;
}

/// An intercept and up to four slopes for each level of a group.
inline latent::Component varying(Trial& t, const std::string& group, Index levels,
                                 std::size_t terms, bool correlated = true, double log_sd = -0.5) {
  const std::array<std::string, 5> names{"intercept", "x", "z", "v", "w"};
  const std::array x{t.column([](Index /*i*/) { return 1.0; }),
                     t.column([](Index i) { return std::sin(i * i); }),
                     t.column([](Index i) { return 1 + 2 * std::cos(i); }),
                     t.column([](Index i) { return std::cos(i * i); }),
                     t.column([](Index i) { return std::sin(3 * i * i); })};
  const std::vector<std::vector<double>> l = correlation_factor(t, terms, correlated);
  std::vector<std::vector<double>> z(levels);
  latent::Varying what{.correlated = correlated};
  for (std::size_t a = 0; a < terms; ++a) {
    const double sd =
        t.lognormal(fmala::detail::join({"sd_", group, a > 0 ? "_" + names.at(a) : ""}),
                    a == 2 ? -1.5 : log_sd);
    std::vector<double> effects;
    for (std::vector<double>& own : z) {
      own.push_back(t.normal());
      effects.push_back(sd * std::inner_product(own.begin(), own.end(), l[a].begin(), 0.0));
    }
    t.add(effects, x.at(a));
    if (a > 0) what.slopes.push_back({names.at(a), x.at(a)});
    for (std::size_t b = 0; b < a && correlated; ++b) {
      t.truth.emplace_back(
          fmala::detail::join(
              {"cor_", group, terms > 2 ? "_" + names.at(b) + "_" + names.at(a) : ""}),
          std::inner_product(l[b].begin(), l[b].end(), l[a].begin(), 0.0));
    }
  }
  return latent::group(group, t.levels(levels), what);
}

inline latent::Family gaussian_response(Trial& t) {
  const double sigma = t.lognormal("sigma", -0.5);
  return latent::gaussian(t.response([&](double eta) { return t.normal(eta, sigma); }));
}

/// Each group is given by its numbers of levels and of terms. It lies within any whose levels
/// divide its own.
inline latent::Model gaussian_with_groups(
    Trial& t, const std::vector<std::pair<Index, std::size_t>>& shapes) {
  std::vector<latent::Component> groups;
  groups.reserve(shapes.size());
  for (const auto& [levels, terms] : shapes)
    groups.push_back(varying(t, "g" + std::to_string(levels), levels, terms));
  return t.model(gaussian_response(t), groups);
}

inline latent::Model binary_in_pairs(Trial& t) {
  const std::vector groups{varying(t, "pair", 30, 1, true, 0.7),
                           varying(t, "cluster", 10, 1, true, 0.3)};
  return t.model(latent::binomial(t.response(
                     [&](double eta) { return fmala::uniform(t.rng) < fmala::logistic(eta); })),
                 groups);
}

inline latent::Model gamma_with_crossed_slopes(Trial& t) {
  const std::vector groups{varying(t, "a", 10, 3), varying(t, "b", 7, 2)};
  const double shape = t.lognormal("shape", 1.5);
  return t.model(latent::gamma(t.response([&](double eta) {
                   return std::gamma_distribution<double>(shape, std::exp(eta) / shape)(t.rng);
                 })),
                 groups);
}

/// An area has one row, so its independent part is confounded with sigma.
inline latent::Model gaussian_with_bym2(Trial& t) {
  const double sd = t.lognormal("sd_bym2_a", -0.3);
  const double mix = t.uniform("mix_bym2_a", 0, 1);
  std::vector<double> effects = scaled_walk(t, 60, 1);
  std::vector<fmala::Edge> edges;
  for (Index k = 1; k < 60; ++k) edges.emplace_back(k - 1, k);
  for (double& u : effects) u = sd * (std::sqrt(mix) * u + std::sqrt(1 - mix) * t.normal());
  t.add(effects);
  return t.model(gaussian_response(t), {latent::bym2("a", t.levels(60), edges)});
}

inline latent::Model trials_with_slopes(Trial& t, bool probit) {
  const latent::Component group = varying(t, "g", 10, 3, !probit);
  const Vector trials = t.column([](Index /*i*/) { return 5; });
  const Vector y = t.response([&](double eta) {
    return std::binomial_distribution<int>(
        5, probit ? fmala::detail::normal_cdf(eta) : fmala::logistic(eta))(t.rng);
  });
  return t.model(probit ? latent::probit(y, trials) : latent::binomial(y, trials), {group});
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
  return t.model(latent::gamma(y), {latent::bym2("a", t.levels(30), edges)});
}

/// The flat trend has no prior to be drawn from; under a Gaussian family, any value calibrates.
inline latent::Model gaussian_with_rw2(Trial& t) {
  const double sd = t.lognormal("sd_rw2_t", -0.5);
  const double sigma = t.lognormal("sigma", -1);
  t.add(scaled_walk(t, 30, 2), t.column([sd](Index /*i*/) { return sd; }));
  t.eta += t.column([](Index i) { return 0.1 * (static_cast<double>(i % 30) - 14.5); });
  return t.model(latent::gaussian(t.response([&](double eta) { return t.normal(eta, sigma); })),
                 {latent::rw2("t", t.levels(30))});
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
                 {latent::component("ring", t.levels(12), {{"step", latent::prior::exponential(1)}},
                                    precision, latent::Constraint::sum_to_zero)});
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
                 {latent::rw1("t", t.levels(20))});
}

struct Case {
  std::string name;
  latent::Model (*simulate)(Trial&);
  std::string move{};                // which the case is there to cover, as a fit describes it
  std::vector<std::string> moves{};  // if they are not the plan's own
};

inline const std::vector<Case> cases{
    {"negative_binomial, ar1", [](Trial& t) { return counts_with_ar1(t, false); }},
    {"probit, independent slopes", [](Trial& t) { return trials_with_slopes(t, true); }},
    {"binomial trials, three correlated effects",
     [](Trial& t) { return trials_with_slopes(t, false); }},
    {"gamma, bym2 with parts and an island", gamma_with_bym2},
    {"gaussian, rw2", gaussian_with_rw2},
    {"student, a user's component", student_with_own_component},
    {"a user's family, rw1", own_family_with_rw1},
    {"gaussian, nested slopes",
     [](Trial& t) {
       return gaussian_with_groups(t, {{12, 2}, {4, 1}});
     },
     "unknowns, which are integrated out"},
    {"gaussian, crossed groups and their cells",
     [](Trial& t) {
       return gaussian_with_groups(t, {{4, 1}, {5, 1}, {20, 1}});
     },
     "2 blocks, which are integrated out"},
    {"gaussian, one row a level",
     [](Trial& t) {
       return gaussian_with_groups(t, {{60, 1}});
     },
     "integrated out"},
    {"gaussian, five correlated effects",
     [](Trial& t) {
       return gaussian_with_groups(t, {{10, 5}});
     },
     "non-centred trajectories"},
    {"binary outcomes in nested pairs", binary_in_pairs, "non-centred trajectories"},
    {"the same, rescaled",
     binary_in_pairs,
     "rescaling of the effects",
     {"centred", "levels", "rescaling"}},
    {"gamma, crossed slopes", gamma_with_crossed_slopes,
     "Langevin steps for each level in 2 blocks"},
    {"gaussian, bym2", gaussian_with_bym2}};
inline const Case broken{"ar1 without its log determinant",
                         [](Trial& t) { return counts_with_ar1(t, true); }};

/// The value that is furthest from uniform ranks, and how far, in standard errors: of the ranks'
/// mean, which shows a bias, or of their spread, which shows a posterior too narrow or too wide.
inline std::pair<double, std::string> worst_z(const Case& which, int replicates, Index thin) {
  constexpr Index draws = 63;
  std::map<std::string, std::array<double, 2>> sums;
  int covered = 0;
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
                                                 .progress = false,
                                                 .moves = which.moves});
    covered += fit.sampler().find(which.move) != std::string::npos ? 1 : 0;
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
  if (covered < replicates / 2)
    return {fmala::detail::infinity, "the move, which was seldom chosen"};
  std::pair<double, std::string> worst;
  for (const auto& [name, pair] : sums)
    for (const double total : {pair[0], pair[1]})
      worst = std::max(worst, {std::isnan(total) ? fmala::detail::infinity
                                                 : std::abs(total) / std::sqrt(replicates),
                               name});
  return worst;
}

}  // namespace calibration
