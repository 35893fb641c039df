#pragma once

#include "calibration.hpp"

// The cases for the families with several parameters, censoring and weights, and for smooths,
// fields and copies.
namespace calibration {

inline Vector centred_column(const Trial& t, double rate) {
  Vector x = t.column([rate](Index i) { return std::sin(rate * static_cast<double>(i * i)); });
  const double mean = fmala::detail::mean(fmala::detail::all(x).first(x.size() - 1));
  return t.column([&](Index i) { return x[i] - mean; });
}

/// A model with a group in eta, whose other parameters may have predictors.
struct Distributional {
  explicit Distributional(Trial& trial) : t(trial), group(varying(t, "g", 10, 1)) {}

  /// The parameter in each row.
  Vector predicted(const std::string& name, double centre) {
    const Vector z = centred_column(t, 2 + static_cast<double>(further.size()));
    const double a =
        t.note(name + "_intercept", t.normal(centre, 0.4), latent::prior::normal(centre, 0.4));
    const double b = t.note(name + "_beta_z", t.normal(0, 0.3), latent::prior::normal(0, 0.3));
    further.push_back({name, {latent::intercept(), latent::linear("z", z)}});
    return t.column([&](Index i) {
      return name == "zi" || name == "hu" ? fmala::logistic(a + b * z[i]) : std::exp(a + b * z[i]);
    });
  }

  Vector response(const std::function<double(double eta, Index row)>& draw) {
    Index row = 0;
    return t.response([&](double eta) { return draw(eta, row++); });
  }

  double gamma(double mean, double shape) {
    return std::gamma_distribution<double>(shape, mean / shape)(t.rng) + 1e-300;
  }
  double poisson(double mean) { return std::poisson_distribution<int>(mean)(t.rng); }
  bool happens(double chance) { return fmala::uniform(t.rng) < chance; }
  double proportion(double eta, double phi) {
    const double a = gamma(fmala::logistic(eta), phi * fmala::logistic(eta));
    return std::clamp(a / (a + gamma(fmala::logistic(-eta), phi * fmala::logistic(-eta))), 1e-300,
                      1 - 1e-16);
  }

  latent::Model model(latent::Family family) const {
    latent::Model made(std::move(family), {latent::intercept(), group}, further);
    for (const auto& [name, prior] : t.priors) made.set_prior(name, prior);
    return made;
  }

  Trial& t;
  latent::Component group;
  std::vector<latent::Predictor> further;
};

/// A data set that lacks either end of the scale would be another model, and is drawn again.
inline latent::Model ordered(Trial& t, bool probit) {
  for (;;) {
    t.truth.clear();
    t.priors = {{"threshold", latent::prior::normal(0, 1)}};
    fmala::detail::fill(t.eta, 0);
    std::array thresholds{t.normal(), t.normal(), t.normal()};
    std::sort(thresholds.begin(), thresholds.end());
    for (std::size_t k = 0; k < 3; ++k)
      t.truth.emplace_back(fmala::detail::join({"threshold[", k + 1, "]"}), thresholds.at(k));
    const Distributional d(t);
    const Vector y = t.response([&](double eta) {
      const double noise = probit ? t.normal() : std::log(1 / fmala::uniform(t.rng) - 1);
      return static_cast<double>(
          std::lower_bound(thresholds.begin(), thresholds.end(), eta + noise) - thresholds.begin());
    });
    const auto has = [&](double category) {
      return std::count(y.data(), y.data() + y.size(), category) > 0;
    };
    if (has(0) && has(3))
      return d.model(probit ? latent::cumulative_probit(y) : latent::cumulative(y));
  }
}

inline latent::Model counts_with_zeros(Trial& t, bool hurdle, bool overdispersed) {
  Distributional d(t);
  const std::string name = hurdle ? "hu" : "zi";
  const Vector c =
      overdispersed && !hurdle
          ? d.predicted("overdispersion", -0.7)
          : fmala::detail::filled(60, overdispersed ? t.lognormal("overdispersion", -0.7) : 0);
  const Vector zero =
      overdispersed ? d.predicted(name, -1) : fmala::detail::filled(60, t.uniform(name, 0, 0.6));
  const Vector y = d.response([&](double eta, Index i) {
    double count = 0;
    for (bool again = !d.happens(zero[i]); again; again = hurdle && count == 0)
      count = d.poisson(overdispersed ? d.gamma(std::exp(eta), 1 / (c[i] * c[i])) : std::exp(eta));
    return count;
  });
  if (hurdle)
    return d.model(overdispersed ? latent::hurdle_negative_binomial(y) : latent::hurdle_poisson(y));
  return d.model(overdispersed ? latent::zero_inflated_negative_binomial(y)
                               : latent::zero_inflated_poisson(y));
}

inline latent::Model amounts_with_zeros(Trial& t, bool gamma) {
  Distributional d(t);
  const Vector spread = gamma ? d.predicted("shape", 1) : d.predicted("sigma", -0.5);
  const double zero = t.uniform("hu", 0, 0.6);
  const Vector y = d.response([&](double eta, Index i) {
    return d.happens(zero) ? 0
           : gamma         ? d.gamma(std::exp(eta), spread[i])
                           : std::exp(t.normal(eta, spread[i]));
  });
  return d.model(gamma ? latent::hurdle_gamma(y) : latent::hurdle_lognormal(y));
}

inline latent::Model proportions(Trial& t, bool of_trials) {
  Distributional d(t);
  const Vector phi = d.predicted("phi", 2.5);
  const Vector y = d.response([&](double eta, Index i) {
    const double chance = d.proportion(eta, phi[i]);
    return of_trials ? std::binomial_distribution<int>(12, chance)(t.rng) : chance;
  });
  return d.model(of_trials ? latent::beta_binomial(y, fmala::detail::filled(60, 12))
                           : latent::beta(y));
}

/// A row of weight 2 stands for two trials that ended alike. Whether they did depends on the data
/// alone.
inline latent::Model weighted_cloglog(Trial& t) {
  Distributional d(t);
  const Vector y = d.response([&](double eta, Index /*row*/) {
    return std::binomial_distribution<int>(2, -std::expm1(-std::exp(eta)))(t.rng);
  });
  const auto halved = [&](Index i) { return y[i] == 0 || y[i] == 2; };
  return d.model(latent::weighted(
      latent::cloglog(t.column([&](Index i) { return halved(i) ? y[i] / 2 : y[i]; }),
                      t.column([&](Index i) { return halved(i) ? 1 : 2; })),
      t.column([&](Index i) { return halved(i) ? 2 : 1; })));
}

/// A response is seen only as below 0.7, as between 1 and 1.6, or as above 3, if it is so.
inline latent::Model censored(Trial& t, const std::string& family) {
  Distributional d(t);
  const bool has_shape = family == "gamma" || family == "weibull";
  const Vector p =
      has_shape ? d.predicted("shape", 0.7) : fmala::detail::filled(60, t.lognormal("sigma", -0.5));
  const double nu = family == "student" ? t.uniform("nu", 2, 12) : 0;
  const Vector exact = d.response([&](double eta, Index i) {
    if (family == "weibull")
      return std::weibull_distribution<double>(p[i],
                                               std::exp(eta) / std::tgamma(1 + 1 / p[i]))(t.rng);
    if (family == "student") return eta + p[i] * std::student_t_distribution<double>(nu)(t.rng);
    return family == "gamma" ? d.gamma(std::exp(eta), p[i]) : std::exp(t.normal(eta, p[i]));
  });
  const Vector codes = t.column([&](Index i) {
    return i < 2                            ? 0
           : exact[i] < 0.7                 ? -1
           : exact[i] > 3                   ? 1
           : std::abs(exact[i] - 1.3) < 0.3 ? 2
                                            : 0;
  });
  const Vector y = t.column([&](Index i) {
    return std::array{0.7, exact[i], 3.0, 1.0}.at(std::lround(codes[i] + 1));
  });
  const auto make = family == "weibull"   ? latent::weibull
                    : family == "student" ? latent::student
                    : family == "gamma"   ? latent::gamma
                                          : latent::lognormal;
  return d.model(latent::censored(make(y), codes, fmala::detail::filled(60, 1.6)));
}

inline latent::Model known_errors_and_sigma(Trial& t) {
  Distributional d(t);
  const Vector sigma = d.predicted("sigma", -0.5),
               errors = t.column([](Index i) { return 0.5 + 0.4 * std::sin(i); });
  return d.model(latent::with_standard_errors(latent::gaussian(d.response([&](double eta, Index i) {
                                                return t.normal(eta,
                                                                std::hypot(sigma[i], errors[i]));
                                              })),
                                              errors, latent::Sigma::added));
}

inline latent::Model gaussian_with_smooth(Trial& t) {
  const double sd = t.lognormal("sd_s_x", -0.5),
               slope = t.note("beta_x", t.normal(), latent::prior::normal(0, 1));
  const Vector x = centred_column(t, 1);
  const std::vector<double> weights = scaled_walk(t, 8, 2);
  Vector curve = t.column([&, basis = fmala::detail::basis_for(x, {.k = 8})](Index i) {
    double total = 0;
    for (const auto& [j, weight] : basis.at(x[i])) total += sd * weight * weights[j];
    return total;
  });
  const double mean = fmala::detail::mean(fmala::detail::all(curve).first(59));
  const double line =
      fmala::detail::dot(curve.data(), x.data(), 59) / fmala::detail::dot(x.data(), x.data(), 59);
  for (Index i = 0; i < 60; ++i) t.eta[i] += curve[i] - mean + (slope - line) * x[i];
  return t.model(gaussian_response(t), {latent::smooth("x", x, {.k = 8})});
}

inline latent::Model copies_of_ar1(Trial& t) {
  const double sd = t.lognormal("sd_ar1_t", -0.3), phi = t.uniform("phi_ar1_t", -1, 1);
  std::vector<double> paths;
  while (paths.size() < 60)
    paths.push_back(paths.size() % 12 == 0
                        ? t.normal(0, sd)
                        : t.normal(phi * paths.back(), sd * std::sqrt(1 - phi * phi)));
  t.add(paths);
  return t.model(gaussian_response(t),
                 {latent::copies(latent::ar1("t", t.levels(12)), "g", t.column([](Index i) {
                   return std::floor(static_cast<double>(i) / 12);
                 }))});
}

inline latent::Model map_over_time(Trial& t) {
  const double sd = t.lognormal("sd_bym2_a", -0.5), mix = t.uniform("mix_bym2_a", 0, 1),
               phi = t.uniform("phi_bym2_a", -1, 1);
  std::vector<double> effects;
  std::vector<fmala::Edge> edges;
  for (Index k = 1; k < 30; ++k) edges.emplace_back(k - 1, k);
  for (const bool later : {false, true}) {
    for (const double u : scaled_walk(t, 30, 1)) {
      const double shock = sd * (std::sqrt(mix) * u + std::sqrt(1 - mix) * t.normal());
      effects.push_back(
          later ? phi * effects[effects.size() - 30] + std::sqrt(1 - phi * phi) * shock : shock);
    }
  }
  t.add(effects);
  const Vector y =
      t.response([&](double eta) { return std::poisson_distribution<int>(std::exp(eta))(t.rng); });
  return t.model(latent::poisson(y),
                 {latent::along(latent::bym2("a", t.levels(30), edges), "t",
                                t.column([](Index i) { return i < 30 ? 0 : 1; }))});
}

/// The field solves (k^2 C + G) x = noise on the mesh's lines.
inline latent::Model gaussian_with_spde(Trial& t) {
  namespace small = fmala::detail::small;
  const double sd = t.lognormal("sd_spde", -0.3),
               k2 = 8 / fmala::square(t.lognormal("range_spde", 0.2));
  const Vector x = centred_column(t, 1), y = centred_column(t, 2);
  const fmala::detail::Mesh mesh(x, y, 4);
  const Index n = mesh.nodes(), height = std::ssize(mesh.lines(1));
  const auto gap = [&](int axis, Index k) {
    return k >= 0 && k + 1 < std::ssize(mesh.lines(axis))
               ? mesh.lines(axis)[k + 1] - mesh.lines(axis)[k]
               : 0;
  };
  std::vector<double> matrix(n * n), field(n);
  for (Index i = 0; i < n; ++i) {
    const std::array place{i / height, i % height}, next{i + height, i + 1};
    const std::array width{(gap(0, place[0] - 1) + gap(0, place[0])) / 2,
                           (gap(1, place[1] - 1) + gap(1, place[1])) / 2};
    matrix[i * n + i] += k2 * width[0] * width[1];
    field[i] = t.normal(0, sd * std::sqrt(4 * std::numbers::pi * k2 * width[0] * width[1]));
    for (const int axis : {0, 1}) {
      if (gap(axis, place.at(axis)) == 0) continue;
      const double link = width.at(1 - axis) / gap(axis, place.at(axis));
      matrix[i * n + next.at(axis)] = -link;
      for (const Index end : {i, next.at(axis)}) matrix[end * n + end] += link;
    }
  }
  small::factorise(matrix.data(), n, n);
  small::solve_forward(matrix.data(), n, n, field.data());
  small::solve_backward(matrix.data(), n, n, field.data());
  for (Index i = 0; i < 60; ++i) {
    for (const auto& [node, weight] : mesh.at(x[i], y[i])) t.eta[i] += weight * field[node];
  }
  return t.model(gaussian_response(t), {latent::spde(x, y, 4)});
}

/// At 60 sites, whose covariances are t K_1(t), from its integral.
inline latent::Model poisson_with_exact_field(Trial& t) {
  constexpr Index n = 60;
  const double sd = t.lognormal("sd_spde", -0.3), range = t.lognormal("range_spde", 0.2);
  const Vector x = centred_column(t, 1), y = centred_column(t, 2);
  std::vector<double> root(n * n);
  for (Index i = 0; i < n; ++i) {
    root[i * n + i] = 1 + 1e-8;
    for (Index j = i + 1; j < n; ++j) {
      const double u = std::sqrt(8) / range * std::hypot(x[i] - x[j], y[i] - y[j]);
      for (int k = 0; k < 100; ++k)
        root[i * n + j] +=
            0.2 * u * std::cosh(0.2 * (k + 0.5)) * std::exp(-u * std::cosh(0.2 * (k + 0.5)));
    }
  }
  fmala::detail::small::factorise(root.data(), n, n);
  for (Index i = 0; i < n; ++i) {
    const double shock = t.normal(0, sd);
    for (Index j = i; j < n; ++j) t.eta[j] += shock * root[i * n + j];
  }
  const Vector counts =
      t.response([&](double eta) { return std::poisson_distribution<int>(std::exp(eta))(t.rng); });
  return t.model(latent::poisson(counts), {latent::spde(x, y)});
}

inline std::vector<Case> further_cases() {
  return {
      {"cumulative", [](Trial& t) { return ordered(t, false); }},
      {"cumulative_probit", [](Trial& t) { return ordered(t, true); }},
      {"zero_inflated_poisson", [](Trial& t) { return counts_with_zeros(t, false, false); }},
      {"zero_inflated_negative_binomial, three predictors",
       [](Trial& t) { return counts_with_zeros(t, false, true); }},
      {"hurdle_poisson", [](Trial& t) { return counts_with_zeros(t, true, false); }},
      {"hurdle_negative_binomial, hu ~", [](Trial& t) { return counts_with_zeros(t, true, true); }},
      {"hurdle_gamma, shape ~", [](Trial& t) { return amounts_with_zeros(t, true); }},
      {"hurdle_lognormal, sigma ~", [](Trial& t) { return amounts_with_zeros(t, false); }},
      {"beta, phi ~", [](Trial& t) { return proportions(t, false); }},
      {"beta_binomial, phi ~", [](Trial& t) { return proportions(t, true); }},
      {"cloglog, weights", weighted_cloglog},
      {"weibull, censored, shape ~", [](Trial& t) { return censored(t, "weibull"); }},
      {"gamma, censored, shape ~", [](Trial& t) { return censored(t, "gamma"); }},
      {"lognormal, censored", [](Trial& t) { return censored(t, "lognormal"); }},
      {"student, censored", [](Trial& t) { return censored(t, "student"); }},
      {"gaussian, standard errors, sigma ~", known_errors_and_sigma},
      {"gaussian, a smooth", gaussian_with_smooth},
      {"the same, rescaled alone",
       gaussian_with_smooth,
       "each smooth in turn",
       {"centred", "rescaling", "trajectory"}},
      {"gaussian, copies of ar1", copies_of_ar1},
      {"poisson, bym2 along time", map_over_time},
      {"gaussian, spde", gaussian_with_spde},
      {"poisson, exact spde", poisson_with_exact_field}};
}

}  // namespace calibration
