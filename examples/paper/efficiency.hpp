#pragma once

#include "measure.hpp"

// Efficiency against acceptance rate: the paper's first and last figures.
namespace paper {

using Curve = std::vector<Measurement>;

inline Curve efficiency_curve(const Sampler& sampler, Index d, Index steps, fmala::Rng rng) {
  const double centre = pilot_step(sampler, d, rng);
  Curve curve;
  for (const double offset :
       {-7.0, -5.0, -3.5, -2.5, -1.7, -1.0, -0.5, 0.0, 0.5, 1.0, 1.5, 2.1, 2.8, 3.6, 4.5}) {
    curve.push_back(measure(
        sampler, d, centre * std::exp(offset * (0.12 + 0.35 * sampler.exponent)), steps, rng));
  }
  return curve;
}

inline const Measurement& peak_of(const Curve& curve) {
  return *std::max_element(curve.begin(), curve.end(), [](const auto& a, const auto& b) {
    return a.efficiency.value < b.efficiency.value;
  });
}

inline Estimate ratio(Estimate a, Estimate b) {
  return {a.value / b.value, a.value / b.value * std::hypot(a.error / a.value, b.error / b.value)};
}

/// Interpolates between the two points either side of an acceptance rate.
inline Estimate efficiency_at(const Curve& curve, double acceptance) {
  const auto after = std::find_if(curve.begin() + 1, curve.end() - 1,
                                  [&](const auto& m) { return m.acceptance.value < acceptance; });
  const Measurement& before = *(after - 1);
  const double weight =
      (acceptance - before.acceptance.value) / (after->acceptance.value - before.acceptance.value);
  return {std::lerp(before.efficiency.value, after->efficiency.value, weight),
          before.efficiency.error};
}

inline fmala::Panel efficiency_panel(std::string title) {
  return {std::move(title),
          {"acceptance rate", false, 0, 1},
          {.label = "efficiency × d^(1/5)", .min = 0}};
}

inline fmala::Series tabulate(const Curve& curve, const std::string& label,
                              const std::string& row_start, Index d, Csv& table) {
  fmala::Series series{.label = label, .mark = fmala::Mark::points};
  for (const Measurement& m : curve) {
    table.row(row_start, d, m.h, m.acceptance.value, m.efficiency.value, m.efficiency.error);
    series.x.push_back(m.acceptance.value);
    series.y.push_back(m.efficiency.value * std::pow(static_cast<double>(d), 0.2));
  }
  return series;
}

inline constexpr const char* efficiency_header =
    "target,sampler,d,h,acceptance,efficiency,standard_error";

inline void double_well_efficiency(Study& study) {
  const std::array samplers{sampler("fMALA", DoubleWell{}, fmala::Fmala{}),
                            sampler("MALA", DoubleWell{}, fmala::Mala{})};
  const std::array<Index, 4> dimensions{10, 100, 500, 1000};
  const auto curves = Study::in_parallel<Curve>(8, [&](std::size_t k) {
    return efficiency_curve(samplers[k % 2], dimensions[k / 2], study.quick ? 4000 : 200'000,
                            fmala::Rng(study.seed, 100 + k));
  });

  const fmala::theory::Limit limit =
      fmala::theory::limit(fmala::theory::Scheme::fmala, fmala::theory::double_well);
  Csv table(efficiency_header);
  fmala::Figure figure{.columns = 2};
  for (std::size_t k = 0; k < 8; k += 2) {
    const Index d = dimensions[k / 2];
    fmala::Panel panel = efficiency_panel("Double well, d = " + std::to_string(d));
    for (std::size_t s = 0; s < 2; ++s)
      panel.series.push_back(
          tabulate(curves[k + s], samplers[s].name, "double well," + samplers[s].name, d, table));
    fmala::Series asymptote{.label = "limit for fMALA, scaled to its peak", .colour = 6};
    const double height = *std::max_element(panel.series[0].y.begin(), panel.series[0].y.end()) /
                          limit.speed(limit.optimal_l());
    for (int i = 0; i <= 200; ++i) {
      asymptote.x.push_back(limit.acceptance(limit.optimal_l() * i / 125));
      asymptote.y.push_back(height * limit.speed(limit.optimal_l() * i / 125));
    }
    panel.series.push_back(asymptote);
    figure.panels.push_back(panel);
    const auto mala = fmala::theory::limit(fmala::theory::Scheme::mala, fmala::theory::double_well);
    study.claim("double well d=" + std::to_string(d) + ": peak efficiency of fMALA over MALA",
                limit.optimal_step_size(d) * limit.optimal_acceptance() /
                    (mala.optimal_step_size(d) * mala.optimal_acceptance()),
                ratio(peak_of(curves[k]).efficiency, peak_of(curves[k + 1]).efficiency));
  }
  study.claim("double well d=1000: efficiency of fMALA at acceptance 0.704 over its peak", 1,
              ratio(efficiency_at(curves[6], 0.704), peak_of(curves[6]).efficiency));
  study.save("efficiency", table, figure);
}

inline void non_product_efficiency(Study& study) {
  const auto half = [](auto x) { return x / 2; };
  const auto sine = [](auto x) { return sin(x); };
  const CauchyAr1<decltype(half)> linear{half};
  const CauchyAr1<decltype(sine)> curved{sine};
  const std::array samplers{
      sampler("MALA", linear, fmala::Mala{}), sampler("fMALA", linear, fmala::Fmala{}),
      sampler("MALA", curved, fmala::Mala{}), sampler("fMALA", curved, fmala::Fmala{})};
  const std::array<Index, 3> dimensions{100, 500, 1000};
  const auto curves = Study::in_parallel<Curve>(12, [&](std::size_t k) {
    return efficiency_curve(samplers[k / 3], dimensions[k % 3], study.quick ? 400 : 20'000,
                            fmala::Rng(study.seed, 400 + k));
  });

  Csv table(efficiency_header);
  fmala::Figure figure{.columns = 2};
  for (std::size_t s = 0; s < 4; ++s) {
    const std::string target = s < 2 ? "Cauchy AR(1) with x/2" : "Cauchy AR(1) with sin x";
    fmala::Panel panel = efficiency_panel(samplers[s].name + " on the " + target);
    panel.y.max = 1.15 * peak_of(curves[s / 2 * 6 + 3]).efficiency.value * std::pow(100, 0.2);
    for (std::size_t j = 0; j < 3; ++j) {
      panel.series.push_back(tabulate(curves[3 * s + j], "d = " + std::to_string(dimensions[j]),
                                      target + ',' + samplers[s].name, dimensions[j], table));
    }
    figure.panels.push_back(panel);
    const Curve& largest = curves[3 * s + 2];
    Estimate decline = ratio(peak_of(largest).efficiency, peak_of(curves[3 * s]).efficiency);
    decline = {decline.value * std::pow(10, 0.2), decline.error * std::pow(10, 0.2)};
    study.claim(target + ": scaled peak of " + samplers[s].name + " at d=1000 over d=100",
                std::pow(10, 0.2 - samplers[s].exponent), decline);
    if (s % 2 == 1)
      study.claim(target + " d=1000: efficiency of fMALA at acceptance 0.704 over its peak", 1,
                  ratio(efficiency_at(largest, 0.704), peak_of(largest).efficiency));
  }
  study.save("non_product", table, figure);
}

}  // namespace paper
