#pragma once

#include "efficiency.hpp"

// Beyond the paper: the best step size against the dimension, and the gbOMA preset.
namespace paper {

inline std::string preset_name() { return "gbOMA preset"; }

/// Minus the least-squares slope of log h on log d, over the dimensions from `least` up.
inline Estimate fitted_exponent(const std::vector<Index>& dimensions, const Estimate* log_steps,
                                Index least) {
  const auto first = static_cast<std::size_t>(
      std::lower_bound(dimensions.begin(), dimensions.end(), least) - dimensions.begin());
  double centre = 0;
  for (std::size_t j = first; j < dimensions.size(); ++j)
    centre += std::log(dimensions[j]) / static_cast<double>(dimensions.size() - first);
  double spread = 0;
  double slope = 0;
  double variance = 0;
  for (std::size_t j = first; j < dimensions.size(); ++j) {
    const double x = std::log(dimensions[j]) - centre;
    spread += x * x;
    slope += x * log_steps[j].value;
    variance += std::pow(x * log_steps[j].error, 2);
  }
  return {-slope / spread, std::sqrt(variance) / spread};
}

inline Index steps_for(const Study& study, Index d) {
  return study.quick ? std::clamp<Index>(1'000'000 / d, 600, 4000)
                     : std::clamp<Index>(20'000'000 / d, 1000, 50'000);
}

inline void optimal_steps(Study& study) {
  const std::array samplers{sampler("fMALA", Gaussian{}, fmala::Fmala{}),
                            sampler("MALA", Gaussian{}, fmala::Mala{}),
                            sampler("RWM", Gaussian{}, fmala::Rwm{}),
                            sampler("mOMA", Gaussian{}, fmala::Moma{}),
                            sampler("bOMA", Gaussian{}, fmala::Gboma{}),
                            sampler("gbOMA (1.25 0.75 2 0.5 1.5)", Gaussian{},
                                    fmala::Gboma{.a = {1.25, 0.75, 2, 0.5, 1.5}}),
                            sampler(preset_name(), Gaussian{}, fmala::Gboma::gaussian_exact())};
  const std::vector<Index> dimensions =
      study.quick ? std::vector<Index>{100, 300, 1000, 3000}
                  : std::vector<Index>{10, 30, 100, 300, 1000, 3000, 10'000, 30'000, 100'000};
  const std::size_t n = dimensions.size();
  const auto log_steps = Study::in_parallel<Estimate>(samplers.size() * n, [&](std::size_t k) {
    fmala::Rng rng(study.seed, 600 + k);
    return log_optimal_step(samplers[k / n], dimensions[k % n], steps_for(study, dimensions[k % n]),
                            rng);
  });

  Csv table("sampler,d,optimal_h,log_h_standard_error");
  fmala::Panel panel{
      "The step with the optimal acceptance rate", {"dimension d", true}, {"step size h", true}};
  fmala::Panel closer{"The same without RWM", {"dimension d", true}, {"step size h", true}};
  const Index least = study.quick ? 100 : 1000;
  for (std::size_t s = 0; s < samplers.size(); ++s) {
    const Estimate exponent = fitted_exponent(dimensions, &log_steps[s * n], least);
    study.claim("exponent from d=" + std::to_string(least) + ": " + samplers[s].name,
                samplers[s].exponent, exponent);
    fmala::Series series{
        .label = samplers[s].name + ": " + std::to_string(exponent.value + 5e-4).substr(0, 5),
        .mark = fmala::Mark::line_and_points,
        .colour = static_cast<int>(s)};
    for (std::size_t j = 0; j < n; ++j) {
      const Estimate& log_h = log_steps[s * n + j];
      table.row(samplers[s].name, dimensions[j], std::exp(log_h.value), log_h.error);
      series.x.push_back(static_cast<double>(dimensions[j]));
      series.y.push_back(std::exp(log_h.value));
    }
    panel.series.push_back(series);
    if (s != 2) closer.series.push_back(series);
  }
  study.save("scaling", table,
             {.panels = {panel, closer}, .columns = 2, .panel_width = 480, .panel_height = 380});
}

inline void limiting_acceptance(Study& study) {
  namespace theory = fmala::theory;
  const std::array samplers{
      sampler("fMALA", Gaussian{}, fmala::Fmala{}), sampler("mOMA", Gaussian{}, fmala::Moma{}),
      sampler("bOMA", Gaussian{}, fmala::Gboma{}),  sampler("fMALA", DoubleWell{}, fmala::Fmala{}),
      sampler("mOMA", DoubleWell{}, fmala::Moma{}), sampler("bOMA", DoubleWell{}, fmala::Gboma{})};
  constexpr std::array schemes{theory::Scheme::fmala, theory::Scheme::moma, theory::Scheme::boma};
  // From the normal approximation to the sum of the exact one-coordinate log ratios.
  constexpr std::array finite_d{0.694, 0.704, 0.745, 0.703, 0.718, 0.770};
  constexpr Index d = 100'000;
  const auto runs = Study::in_parallel<Measurement>(6, [&](std::size_t k) {
    fmala::Rng rng(study.seed, 700 + k);
    const double h = theory::limit(schemes[k % 3], k < 3 ? theory::gaussian : theory::double_well)
                         .optimal_step_size(d);
    return measure(samplers[k], d, h, study.quick ? 250 : 4000, rng);
  });
  for (std::size_t k = 0; k < 6; ++k) {
    study.claim(std::string("acceptance at the optimal l and d=1e5: ") +
                    (k < 3 ? "Gaussian " : "double well ") + samplers[k].name,
                finite_d[k], runs[k].acceptance);
  }
}

inline void preset_efficiency(Study& study) {
  namespace theory = fmala::theory;
  const std::array samplers{sampler(preset_name(), DoubleWell{}, fmala::Gboma::gaussian_exact()),
                            sampler("bOMA", DoubleWell{}, fmala::Gboma{}),
                            sampler("fMALA", DoubleWell{}, fmala::Fmala{})};
  const std::array limits{
      theory::limit(theory::Scheme::gboma, theory::double_well, theory::gaussian_exact_parameters),
      theory::limit(theory::Scheme::boma, theory::double_well),
      theory::limit(theory::Scheme::fmala, theory::double_well)};
  const std::vector<Index> dimensions =
      study.quick ? std::vector<Index>{1000} : std::vector<Index>{1000, 10'000, 100'000};
  const auto optima = Study::in_parallel<Optimum>(3 * dimensions.size(), [&](std::size_t k) {
    fmala::Rng rng(study.seed, 800 + k);
    return optimum(samplers[k % 3], dimensions[k / 3], steps_for(study, dimensions[k / 3]), rng);
  });
  Csv table("sampler,d,optimal_h,acceptance,efficiency,standard_error");
  for (std::size_t k = 0; k < optima.size(); ++k) {
    const Optimum& best = optima[k];
    table.row(samplers[k % 3].name, dimensions[k / 3], best.h, best.acceptance,
              best.efficiency.value, best.efficiency.error);
    if (k % 3 == 0) continue;
    study.claim("double well d=" + std::to_string(dimensions[k / 3]) +
                    ": peak efficiency of the preset over " + samplers[k % 3].name,
                std::pow(limits[k % 3].k / limits[0].k, 0.4),
                ratio(optima[k - k % 3].efficiency, best.efficiency));
  }
  table.write(study.folder / "preset.csv");
}

}  // namespace paper
