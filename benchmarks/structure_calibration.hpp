#pragma once

#include "further_calibration.hpp"

// The cases for relatives, several responses, correlated residuals, surfaces, nonlinear means,
// monotonic effects, the horseshoe and Cox's model.
namespace calibration {

/// Thirty animals with two rows each. The parents of each come from the six before it, so that many
/// are inbred.
inline latent::Model animals(Trial& t, bool counts) {
  constexpr std::size_t n = 30, founders = 6;
  const double sd = t.lognormal("sd_id", -0.5);
  std::vector<std::string> ids, dams(n), sires(n);
  std::vector<std::vector<double>> shares;  // of each one's effect, in each one's own deviation
  std::vector<double> deviations, effects;
  const auto dot = [](const auto& a, const auto& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
  };
  for (std::size_t k = 0; k < n; ++k) {
    ids.push_back(std::to_string(k));
    std::vector<double> own(n);
    own[k] = 1;
    if (k >= founders) {
      const std::size_t dam = k - 1 - k % 3, sire = k - 4 - k % 2;
      std::tie(dams[k], sires[k]) = std::pair(ids[dam], ids[sire]);
      for (std::size_t j = 0; j < k; ++j) own[j] = (shares[dam][j] + shares[sire][j]) / 2;
      own[k] = std::sqrt(1 - (dot(shares[dam], shares[dam]) + dot(shares[sire], shares[sire])) / 4);
    }
    deviations.push_back(t.normal(0, sd));
    effects.push_back(dot(deviations, shares.emplace_back(own)));
  }
  t.add(effects);
  const latent::Component herds = varying(t, "herd", 4, 2);
  const double sigma = counts ? 0 : t.lognormal("sigma", -0.5);
  const Vector y = t.response([&](double eta) {
    return counts ? std::poisson_distribution<int>(std::exp(eta))(t.rng) : t.normal(eta, sigma);
  });
  return t.model(
      counts ? latent::poisson(y) : latent::gaussian(y),
      {latent::group("id", t.levels(n), {.related = latent::related::pedigree(ids, dams, sires)}),
       herds});
}

/// Their group effects are correlated, and so are their residuals. A third of one is missing.
inline latent::Model two_responses(Trial& t) {
  t.truth.clear();
  t.priors.clear();
  const auto pairs = [&](const std::string& name, Index n) {
    const double cor = t.truth.emplace_back(name, 2 * fmala::uniform(t.rng) - 1).second;
    std::array<std::vector<double>, 2> z;
    for (Index k = 0; k < n; ++k)
      z[1].push_back(t.normal(cor * z[0].emplace_back(t.normal()), std::sqrt(1 - cor * cor)));
    return z;
  };
  const auto effects = pairs("cor_g", 10), residuals = pairs("rescor_a_b", 60);
  std::vector<latent::Response> responses;
  for (const std::size_t k : {0, 1}) {
    const std::string name = k == 0 ? "a" : "b";
    const double mean = t.note(name + "_intercept", t.normal(), latent::prior::normal(0, 1)),
                 sd = t.lognormal(name + "_sd_g", -0.5), sigma = t.lognormal(name + "_sigma", 0);
    const Vector y = t.column([&](Index i) {
      return k == 1 && i % 3 == 0 ? NAN
                                  : mean + sd * effects.at(k)[i % 10] + sigma * residuals.at(k)[i];
    });
    responses.push_back({name,
                         latent::gaussian(y),
                         {latent::intercept(), latent::group("g", t.levels(10), {.id = "p"})}});
  }
  latent::Model model(responses, latent::Residuals::correlated);
  for (const auto& [name, prior] : t.priors) model.set_prior(name, prior);
  return model;
}

/// Twenty subjects at three visits, of which the last is missing.
inline latent::Model repeated_measures(Trial& t) {
  const std::vector<std::vector<double>> l = correlation_factor(t, 3, true);
  t.truth.emplace_back("cor_visit_0_2", l[2][0]);
  t.truth.emplace_back("cor_visit_1_2", l[1][0] * l[2][0] + l[1][1] * l[2][1]);
  const double sigma = t.lognormal("sigma", 0);
  std::vector<double> z;
  const Vector y = t.response([&](double eta) {
    if (z.size() == 3) z.clear();
    z.push_back(t.normal());
    return eta + sigma * std::inner_product(z.begin(), z.end(), l[z.size() - 1].begin(), 0.0);
  });
  const Vector subjects = t.column([](Index i) { return std::floor(static_cast<double>(i) / 3); });
  return t.model(latent::gaussian(y), {latent::unstructured("visit", t.levels(3), subjects)});
}

/// Fifteen subjects at four visits. The correlation may be as low as -1/3.
inline latent::Model alike_measures(Trial& t) {
  const double cosy = t.uniform("cosy", -1.0 / 3, 1), sigma = t.lognormal("sigma", 0);
  std::vector<double> residuals;
  while (residuals.size() < 60) {
    const std::vector<double> z{t.normal(), t.normal(), t.normal(), t.normal()};
    const double mean = fmala::detail::mean(z);
    for (const double own : z)
      residuals.push_back(std::sqrt(1 - cosy) * (own - mean) + std::sqrt(1 + 3 * cosy) * mean);
  }
  const Vector y =
      t.response([&, i = 0](double eta) mutable { return eta + sigma * residuals[i++]; });
  const Vector subjects = t.column([](Index i) { return std::floor(static_cast<double>(i) / 4); });
  return t.model(latent::gaussian(y), {latent::compound_symmetry("visit", t.levels(4), subjects)});
}

/// Four by four splines. The penalty of second differences on four weights has the eigenvalues 0,
/// 0, 2 and 10, and the orthogonal polynomials as its eigenvectors.
inline latent::Model tensor_product(Trial& t) {
  const std::array<double, 4> roughness{0, 0, 2, 10}, squares{4, 20, 4, 20};
  const std::array<std::array<double, 4>, 4> shapes{
      {{1, 1, 1, 1}, {-3, -1, 1, 3}, {1, -1, -1, 1}, {-1, 3, -3, 1}}};
  const Vector x = centred_column(t, 1), z = centred_column(t, 2);
  const auto along = [&](const Vector& v, std::size_t k, Index i) {
    double total = 0;
    for (const auto& [j, weight] : fmala::detail::basis_for(v, {.k = 4}).at(v[i]))
      total += weight * shapes.at(k).at(j);
    return total / std::sqrt(squares.at(k));
  };
  const auto dot = [](const Vector& a, const Vector& b) {
    return fmala::detail::dot(a.data(), b.data(), 59);
  };
  const std::array sds{t.lognormal("sd_te_x_z_1", -0.5), t.lognormal("sd_te_x_z_2", -0.5)};
  std::vector<Vector> planes;
  Vector surface = fmala::detail::filled(60);
  double variance = 0;
  for (const std::size_t k :
       {0, 1, 4, 5, 2, 3, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}) {  // the flat ones first
    Vector own = t.column([&](Index i) { return along(x, k % 4, i) * along(z, k / 4, i); });
    for (const Vector& plane : planes)
      fmala::detail::add_scaled(own, -dot(own, plane) / dot(plane, plane), plane);
    const double in_x = roughness.at(k % 4), in_z = roughness.at(k / 4);
    if (in_x + in_z == 0) {
      planes.push_back(own);
      continue;
    }
    variance += dot(own, own) / 59 / (in_x + in_z);
    fmala::detail::add_scaled(
        surface, t.normal() / std::hypot(std::sqrt(in_x) / sds[0], std::sqrt(in_z) / sds[1]), own);
  }
  fmala::detail::add_scaled(t.eta, 1 / std::sqrt(variance), surface);
  return t.model(gaussian_response(t),
                 {latent::surface({"x", x}, {"z", z}, {.k = {4, 4}, .linear = false})});
}

inline latent::Model decay_curves(Trial& t) {
  t.truth.clear();
  t.priors.clear();
  const double top = t.note("top_intercept", t.normal(50, 10), latent::prior::normal(50, 10)),
               rate =
                   t.note("rate_intercept", t.normal(0.2, 0.05), latent::prior::normal(0.2, 0.05)),
               sd = t.lognormal("top_sd_g", 2), sigma = t.lognormal("sigma", 1.5);
  std::vector<double> effects(10);
  for (double& effect : effects) effect = t.normal(0, sd);
  const Vector time = t.levels(7);
  t.eta = t.column([&](Index i) { return (top + effects[i % 10]) * std::exp(-rate * time[i]); });
  const Vector y = t.response([&](double eta) { return t.normal(eta, sigma); });
  latent::Model model(
      latent::nonlinear(
          latent::gaussian(y), [](auto a, auto b, auto at) { return a * exp(-b * at); },
          latent::MeanParameter{"top", 50, 10}, latent::MeanParameter{"rate", 0.2, 0.05},
          latent::RowData{"time", time}),
      {},
      {{"top", {latent::intercept(), latent::group("g", t.levels(10))}},
       {"rate", {latent::intercept()}}});
  for (const auto& [name, prior] : t.priors) model.set_prior(name, prior);
  return model;
}

/// The intercept's prior is of eta on the straight line, at the mean level.
inline latent::Model rising_steps(Trial& t) {
  t.truth.clear();
  const double step = t.note("beta_mo_x", t.normal(0, 0.5), latent::prior::normal(0, 0.5));
  std::vector<double> totals{0};
  for (int k = 0; k < 3; ++k) totals.push_back(totals.back() - std::log1p(-fmala::uniform(t.rng)));
  t.truth.emplace_back("simo_x[1]", totals[1] / totals[3]);
  const double mean_level = fmala::detail::mean(fmala::detail::all(t.levels(4)).first(59));
  std::vector<double> effects;
  for (const double total : totals) effects.push_back(step * (3 * total / totals[3] - mean_level));
  t.add(effects);
  const Vector y =
      t.response([&](double eta) { return std::poisson_distribution<int>(std::exp(eta))(t.rng); });
  return t.model(latent::poisson(y), {latent::monotonic("x", t.levels(4))});
}

/// Four slopes of which one is expected to matter, in the logit, where the noise counts as 2.
inline latent::Model sparse_slopes(Trial& t) {
  const auto half_cauchy = [&] { return std::tan(std::numbers::pi / 2 * fmala::uniform(t.rng)); };
  const double global = half_cauchy() * 2 / 3 / std::sqrt(59),
               slab = 2 / std::sqrt(std::gamma_distribution<double>(2, 0.5)(t.rng));
  t.truth.emplace_back("horseshoe[global]", global);
  t.truth.emplace_back("horseshoe[slab]", slab);
  std::vector<latent::Slope> slopes;
  for (const std::string name : {"a", "b", "c", "d"}) {
    const Vector x = centred_column(t, 1 + static_cast<double>(slopes.size()));
    const double sd = fmala::detail::Spread(x, fmala::detail::in_given_order(59)).sd,
                 beta = t.normal() / std::hypot(1 / slab, 1 / (global * half_cauchy())) / sd;
    t.truth.emplace_back("beta_" + name, beta);
    t.add({beta}, x);
    slopes.push_back({name, x});
  }
  const Vector y =
      t.response([&](double eta) { return fmala::uniform(t.rng) < fmala::logistic(eta); });
  return t.model(latent::binomial(y), {latent::horseshoe(slopes, 1)});
}

/// The baseline's prior follows the times, so that cannot be drawn from. A constant one is among
/// those that it allows, and only the slope is ranked.
inline latent::Model constant_hazards(Trial& t) {
  t.truth.clear();
  t.priors.clear();
  const double beta = t.note("beta_x", t.normal(0, 0.4), latent::prior::normal(0, 0.4));
  const Vector x = centred_column(t, 1), entry = t.levels(3), events = t.column([&](Index i) {
    return entry[i] - 3 * std::log1p(-fmala::uniform(t.rng)) / std::exp(beta * x[i]);
  });
  return t.model(latent::cox(t.column([&](Index i) { return std::min(events[i], 6.0); }),
                             {t.column([&](Index i) { return events[i] > 6 ? 1 : 0; }), entry}),
                 {latent::linear("x", x)});
}

inline std::vector<Case> structure_cases() {
  const std::vector<std::string> one_by_one{"levels", "centred", "non-centred"};
  return {{"gaussian, a pedigree", [](Trial& t) { return animals(t, false); }},
          {"gaussian, a pedigree with no factor", [](Trial& t) { return animals(t, false); },
           "its relatives", one_by_one},
          {"poisson, a pedigree with no factor", [](Trial& t) { return animals(t, true); },
           "its relatives", one_by_one},
          {"two responses", two_responses},
          {"unstr", repeated_measures},
          {"cosy", alike_measures},
          {"gaussian, te", tensor_product},
          {"a nonlinear mean", decay_curves},
          {"poisson, mo", rising_steps},
          {"binomial, horseshoe", sparse_slopes},
          {"cox, with delayed entry", constant_hazards}};
}

}  // namespace calibration
