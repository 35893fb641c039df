#pragma once

#include "structure_calibration.hpp"

// The cases for links, truncation, categories, and the families of amounts and reaction times.
namespace calibration {

/// A data set that lacks either end of the scale would be another model, and is drawn again.
inline latent::Model in_steps(Trial& t, bool adjacent) {
  for (;;) {
    t.truth.clear();
    t.priors = {{"threshold", latent::prior::normal(0, 1)}};
    fmala::detail::fill(t.eta, 0);
    const std::array thresholds{t.normal(), t.normal(), t.normal()};
    for (std::size_t k = 0; k < 3; ++k)
      t.truth.emplace_back(fmala::detail::join({"threshold[", k + 1, "]"}), thresholds.at(k));
    Distributional d(t);
    const Vector y = t.response([&](double eta) -> double {
      std::vector<double> odds{1};
      for (const double threshold : thresholds)
        odds.push_back(odds.back() * std::exp(eta - threshold));
      if (adjacent) return std::discrete_distribution<int>(odds.begin(), odds.end())(t.rng);
      const auto stops = [&](double threshold) {
        return d.happens(fmala::logistic(threshold - eta));
      };
      return static_cast<double>(std::find_if(thresholds.begin(), thresholds.end(), stops) -
                                 thresholds.begin());
    });
    const auto has = [&](double category) {
      return std::count(y.data(), y.data() + y.size(), category) > 0;
    };
    if (has(0) && has(3)) return d.model(adjacent ? latent::acat(y) : latent::sratio(y));
  }
}

inline latent::Model three_categories(Trial& t) {
  t.truth.clear();
  t.priors.clear();
  std::vector<Vector> odds;
  for (const std::string prefix : {"mub_", "muc_"}) {
    const double sd = t.lognormal(prefix + "sd_g", -0.5);
    fmala::detail::fill(
        t.eta, t.note(prefix + "intercept", t.normal(0, 0.5), latent::prior::normal(0, 0.5)));
    std::vector<double> effects(10);
    for (double& effect : effects) effect = t.normal(0, sd);
    t.add(effects);
    t.truth.emplace_back(prefix + "eta[1]", t.eta[0]);
    odds.push_back(t.column([&](Index i) { return std::exp(t.eta[i]); }));
  }
  const Vector y = t.column([&](Index i) {
    return 1 + std::discrete_distribution<int>({1, odds[0][i], odds[1][i]})(t.rng);
  });
  return t.model(latent::categorical(y, {"a", "b", "c"}), {latent::group("g", t.levels(10))});
}

inline latent::Model truncated(Trial& t, bool counts) {
  Distributional d(t);
  const Vector spread = d.predicted(counts ? "overdispersion" : "sigma", counts ? -0.7 : 0.3);
  const double least = counts ? 1 : -0.5, most = counts ? 12 : 3;
  const Vector y = d.response([&](double eta, Index i) {
    for (;;) {
      const double own = counts ? d.poisson(d.gamma(std::exp(eta), 1 / (spread[i] * spread[i])))
                                : t.normal(eta, spread[i]);
      if (own >= least && own <= most) return own;
    }
  });
  return d.model(latent::truncated(counts ? latent::negative_binomial(y) : latent::gaussian(y),
                                   fmala::detail::filled(60, least),
                                   fmala::detail::filled(60, most)));
}

inline latent::Model with_other_link(Trial& t, bool binomial) {
  Distributional d(t);
  const double sigma = binomial ? 0 : t.lognormal("sigma", -1);
  const Vector y = t.response([&](double eta) {
    return binomial
               ? std::binomial_distribution<int>(5, 0.5 + std::atan(eta) / std::numbers::pi)(t.rng)
               : t.normal(std::exp(eta), sigma);
  });
  return d.model(
      binomial ? with_link(latent::binomial(y, fmala::detail::filled(60, 5)), latent::Link::cauchit)
               : with_link(latent::gaussian(y), latent::Link::log));
}

/// By the inverse of its distribution function, which shares nothing with the library's way.
inline latent::Model inverse_gaussian(Trial& t) {
  Distributional d(t);
  const Vector shape = d.predicted("shape", 2);
  return d.model(latent::inverse_gaussian(d.response([&](double eta, Index i) {
    using fmala::detail::normal_cdf;
    const double u = fmala::uniform(t.rng), mean = std::exp(eta);
    double y = mean;
    for (int halvings = 0; halvings < 40; ++halvings) {
      const double root = std::sqrt(shape[i] / y), far = normal_cdf(-root * (y / mean + 1));
      const double below = normal_cdf(root * (y / mean - 1)) +
                           (far > 0 ? std::exp(2 * shape[i] / mean + std::log(far)) : 0);
      y *= std::exp(std::ldexp(below < u ? 4 : -4, -halvings));
    }
    return y;
  })));
}

inline latent::Model reaction_times(Trial& t) {
  Distributional d(t);
  const double sigma = t.lognormal("sigma", -0.5), shift = t.lognormal("ndt", 0);
  return d.model(latent::shifted_lognormal(
      t.response([&](double eta) { return shift + std::exp(t.normal(eta, sigma)); })));
}

inline latent::Model proportions_with_ends(Trial& t) {
  Distributional d(t);
  const double phi = t.lognormal("phi", 2.5), gap = t.lognormal("cut_gap", 1.3),
               low = t.note("cut_zero", t.normal(-1.5, 0.5), latent::prior::normal(-1.5, 0.5));
  return d.model(latent::ordered_beta(t.response([&](double eta) {
    const double hidden = eta + std::log(1 / fmala::uniform(t.rng) - 1);
    return hidden < low ? 0 : hidden > low + gap ? 1 : d.proportion(eta, phi);
  })));
}

/// cv is at the mean response, so its prior is made the one that the usual dispersion has at a
/// fixed power.
inline latent::Model amounts_of_events(Trial& t) {
  constexpr double power = 1.4, shape = (2 - power) / (power - 1);
  Distributional d(t);
  const double root = std::exp(t.normal(0, 0.3));  // of the dispersion
  const Vector y = t.response([&](double eta) {
    const double rate = std::exp((2 - power) * eta) / (root * root * (2 - power)),
                 events = d.poisson(rate);
    return events > 0 ? d.gamma(events * std::exp(eta) / rate, events * shape) : 0;
  });
  const double shift =
      (power - 2) / 2 * std::log(fmala::detail::mean(fmala::detail::all(y).first(59)));
  t.note("cv", root * std::exp(shift), latent::prior::lognormal(shift, 0.3));
  t.priors.emplace_back("power", latent::prior::uniform(power, power + 1e-4));
  return d.model(latent::tweedie(y));
}

inline std::vector<Case> all_cases() {
  std::vector<Case> all = cases;
  for (const std::vector<Case>& more : {further_cases(), structure_cases()})
    all.insert(all.end(), more.begin(), more.end());
  all.insert(all.end(),
             {{"sratio", [](Trial& t) { return in_steps(t, false); }},
              {"acat", [](Trial& t) { return in_steps(t, true); }},
              {"categorical", three_categories},
              {"negative_binomial, truncated, overdispersion ~",
               [](Trial& t) { return truncated(t, true); }},
              {"gaussian, truncated, sigma ~", [](Trial& t) { return truncated(t, false); }},
              {"binomial(cauchit)", [](Trial& t) { return with_other_link(t, true); }},
              {"gaussian(log)", [](Trial& t) { return with_other_link(t, false); }},
              {"inverse_gaussian, shape ~", inverse_gaussian},
              {"shifted_lognormal", reaction_times},
              {"ordered_beta", proportions_with_ends},
              {"tweedie", amounts_of_events}});
  return all;
}

}  // namespace calibration
