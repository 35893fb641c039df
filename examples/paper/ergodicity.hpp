#pragma once

#include <map>

#include "chains.hpp"

// The paper's two tables as experiments: chains started far out in the tail of exp(-|x|^beta).
namespace paper {

struct Excursion {
  std::string status;  // returned, stuck, diverged or wandering
  std::vector<double> distances;
};

inline Excursion follow(const Chain& chain, bool adjusted, Index steps, fmala::Rng& rng) {
  Excursion trip{"stuck", {std::abs(chain.position()[0])}};
  for (Index step = 0; step < steps; ++step) {
    const fmala::StepInfo info = chain.step(rng);
    if (!adjusted && !info.accepted) return {"diverged", std::move(trip.distances)};
    if (info.accepted) trip.status = "wandering";
    trip.distances.push_back(std::abs(chain.position()[0]));
    if (trip.distances.back() < 2) return {"returned", std::move(trip.distances)};
  }
  return trip;
}

inline void ergodicity(Study& study) {
  struct Case {
    double beta, h;
    std::string title;
  };
  // For beta = 2 the bounds on h are 1.3714 (mOMA) and 1.5826 (fMALA).
  const std::array<Case, 6> cases{{{0.5, 0.5, "β = 0.5, h = 0.5"},
                                   {1.5, 0.5, "β = 1.5, h = 0.5"},
                                   {4, 0.5, "β = 4, h = 0.5"},
                                   {2, 1.3, "β = 2, h = 1.3"},
                                   {2, 1.45, "β = 2, h = 1.45"},
                                   {2, 1.65, "β = 2, h = 1.65"}}};
  const int chains = study.quick ? 5 : 100;
  const Vector far = Vector::Constant(1, 100);
  Csv table("scheme,adjusted,beta,h,chains,returned,stuck,diverged,wandering,median_steps");
  fmala::Figure figure{.columns = 3, .panel_width = 340, .panel_height = 230};

  for (const bool adjusted : {true, false}) {
    for (const Case& c : cases) {
      fmala::Panel panel{(adjusted ? "Adjusted, " : "Unadjusted, ") + c.title,
                         {"step + 1", true, 1, 1e5},
                         {"|x|", true, 1, 1e6}};
      const auto target = fmala::models::exponential_class(c.beta, 1);
      const auto run = [&](const char* name, const char* label, auto proposal) {
        proposal.step_size = c.h;
        std::map<std::string, int> outcomes;
        fmala::Matrix lengths(chains, 1);
        fmala::Series series{
            .label = label,
            .mark = panel.series.size() == 1 ? fmala::Mark::dashes : fmala::Mark::line};
        for (int k = 0; k < chains; ++k) {
          fmala::Rng rng(study.seed, 500 + k);
          const Chain chain = adjusted ? start(fmala::MetropolisHastings(target, proposal), far)
                                       : start(fmala::Unadjusted(target, proposal), far);
          Excursion trip = follow(chain, adjusted, 100'000, rng);
          ++outcomes[trip.status];
          lengths(k) = static_cast<double>(trip.distances.size() - 1);
          if (k == 0) series.y = std::move(trip.distances);
        }
        // Steps spaced evenly on the logarithmic axis, and the last.
        std::vector<double> shown;
        for (std::size_t k = 0; k < series.y.size();
             k = std::min(k + 1 + k / 50, std::max(series.y.size() - 1, k + 1))) {
          series.x.push_back(static_cast<double>(k + 1));
          shown.push_back(series.y[k]);
        }
        series.y = std::move(shown);
        panel.series.push_back(std::move(series));
        table.row(name, adjusted ? "yes" : "no", c.beta, c.h, chains, outcomes["returned"],
                  outcomes["stuck"], outcomes["diverged"], outcomes["wandering"],
                  fmala::quantile(lengths, 0.5));
      };
      run(adjusted ? "fMALA" : "fULA", "fMALA, fULA", fmala::Fmala{});
      run(adjusted ? "mOMA" : "mUOA", "mOMA, mUOA", fmala::Moma{});
      run(adjusted ? "bOMA" : "bUOA", "bOMA, bUOA", fmala::Gboma{});
      figure.panels.push_back(std::move(panel));
    }
  }
  study.save("ergodicity", table, figure);
}

}  // namespace paper
