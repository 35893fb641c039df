#pragma once

#include "chains.hpp"

// The transient from the origin, and autocorrelation, on the standard Gaussian in d = 1000.
namespace paper {

struct Scheme {
  std::string name;
  std::size_t panel;
  int colour;
  std::function<Chain(const Vector&)> start;
};

inline constexpr Index hybrid_dimension = 1000;
inline constexpr auto hybrid_titles =
    std::array{"Plain schemes", "Hybrids with RWM", "Hybrids with MALA at h = 2 / √d"};

/// With the paper's step sizes, its l = 1.79 for fMALA included.
inline std::vector<Scheme> hybrid_schemes() {
  const auto kernel = [](auto proposal, double l2, double exponent) {
    proposal.step_size = l2 * std::pow(static_cast<double>(hybrid_dimension), -exponent);
    return fmala::MetropolisHastings(fmala::models::Gaussian(hybrid_dimension), proposal);
  };
  const auto rwm = kernel(fmala::Rwm{}, 2.38 * 2.38, 1);
  const auto mala = kernel(fmala::Mala{}, 1.65 * 1.65, 1.0 / 3);
  const auto fast = kernel(fmala::Fmala{}, 1.79 * 1.79, 0.2);
  const auto cautious = kernel(fmala::Mala{}, 2, 0.5);
  const auto from = [](auto k) { return [k](const Vector& x) { return start(k, x); }; };
  return {{"fMALA", 0, 0, from(fast)},
          {"MALA", 0, 1, from(mala)},
          {"RWM", 0, 2, from(rwm)},
          {"fMALA", 1, 0, from(fmala::Mixture(fast, rwm))},
          {"MALA", 1, 1, from(fmala::Mixture(mala, rwm))},
          {"fMALA", 2, 0, from(fmala::Mixture(fast, cautious))},
          {"MALA", 2, 1, from(fmala::Mixture(mala, cautious))}};
}

inline std::string full_name(const Scheme& scheme) {
  return scheme.name + std::array{"", " with RWM", " with short MALA"}[scheme.panel];
}

inline void transient(Study& study) {
  const std::vector<Scheme> schemes = hybrid_schemes();
  constexpr int steps = 10'000;
  constexpr int zoom = 100;
  Csv table("scheme,step,squared_norm");
  fmala::Figure figure{.columns = 3, .panel_width = 340, .panel_height = 260};
  for (std::size_t k = 0; k < 6; ++k) {
    figure.panels.push_back(
        {k < 3 ? hybrid_titles[k] : "The first 100 steps", {"step"}, {"|X|²", false, -30, 1200}});
  }
  for (const Scheme& scheme : schemes) {
    fmala::Rng rng(study.seed, 200);
    const Chain chain = scheme.start(Vector::Zero(hybrid_dimension));
    fmala::Series series{.label = scheme.name, .colour = scheme.colour};
    for (int step = 0; step <= steps; ++step) {
      series.x.push_back(step);
      series.y.push_back(chain.position().squaredNorm());
      table.row(full_name(scheme), step, series.y.back());
      chain.step(rng);
    }
    const auto arrival =
        std::find_if(series.y.begin(), series.y.end(), [](double y) { return y > 900; });
    study.claim(
        "steps from the origin to |X|^2 > 900: " + full_name(scheme), NAN,
        {arrival == series.y.end() ? INFINITY : static_cast<double>(arrival - series.y.begin()),
         NAN});
    figure.panels[scheme.panel].series.push_back(series);
    series.x.resize(zoom + 1);
    series.y.resize(zoom + 1);
    figure.panels[scheme.panel + 3].series.push_back(series);
  }
  study.save("transient", table, figure);
}

inline void autocorrelations(Study& study) {
  const std::vector<Scheme> schemes = hybrid_schemes();
  const Index steps = study.quick ? 10'000 : 200'000;
  constexpr Index watched = 8;  // coordinates, which are alike and are averaged
  const auto traces = Study::in_parallel<fmala::Matrix>(schemes.size(), [&](std::size_t k) {
    fmala::Rng rng(study.seed, 300);
    const Chain chain = schemes[k].start(Gaussian::draw(hybrid_dimension, rng));
    fmala::Matrix trace(steps, watched);
    for (Index step = -1000; step < steps; ++step) {
      chain.step(rng);
      for (Index i = 0; i < watched && step >= 0; ++i) trace(step, i) = chain.position()[i];
    }
    return trace;
  });

  Csv table("scheme,lag,autocorrelation");
  fmala::Figure figure{.columns = 3, .panel_width = 340, .panel_height = 280};
  for (const char* title : hybrid_titles)
    figure.panels.push_back({title, {"lag"}, {"autocorrelation", false, -0.05, 1.05}});
  for (std::size_t k = 0; k < schemes.size(); ++k) {
    const Vector rho = fmala::autocorrelation(traces[k], 100);
    fmala::Series series{.label = schemes[k].name, .colour = schemes[k].colour};
    for (Index lag = 0; lag < rho.size(); ++lag) {
      series.x.push_back(static_cast<double>(lag));
      series.y.push_back(rho[lag]);
      table.row(full_name(schemes[k]), lag, rho[lag]);
    }
    figure.panels[schemes[k].panel].series.push_back(series);
    study.claim("autocorrelation at lag 10: " + full_name(schemes[k]), NAN, {rho[10], NAN});
  }
  study.save("autocorrelation", table, figure);
}

}  // namespace paper
