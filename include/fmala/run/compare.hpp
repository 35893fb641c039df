#pragma once

#include "fmala/proposals/boma.hpp"
#include "fmala/proposals/fmala.hpp"
#include "fmala/proposals/gaussian_matched.hpp"
#include "fmala/proposals/mala.hpp"
#include "fmala/proposals/moma.hpp"
#include "fmala/proposals/rwm.hpp"
#include "fmala/run/sample.hpp"

namespace fmala {

/// One sampler's pilot run. The ESS is the least, bulk or tail, among the coordinates watched.
struct Pilot {
  std::string sampler;  ///< as it is written in C++
  double steps_per_effective_draw = 0;
  double ess_per_second = 0;  ///< of one core, after warm-up
  double acceptance_rate = 0;
  double rhat = 0;  ///< the largest

  /// If not, the figures are too optimistic.
  bool mixed() const { return rhat < 1.1; }
};

struct Comparison {
  std::vector<Pilot> pilots;  ///< those that mixed first, the fastest of them at the front

  friend std::ostream& operator<<(std::ostream& out, const Comparison& comparison) {
    using namespace detail;
    out << pad_right("sampler", 26) << "steps/ESS      ESS/s  accepted   r_hat\n";
    for (const Pilot& p : comparison.pilots) {
      out << pad_right(p.sampler, 26) << pad_left(fixed(p.steps_per_effective_draw, 1), 9)
          << pad_left(fixed(p.ess_per_second, p.ess_per_second < 10 ? 2 : 0), 11)
          << pad_left(fixed(p.acceptance_rate, 2), 10) << pad_left(fixed(p.rhat, 3), 8)
          << (p.mixed() ? "\n" : "  did not mix\n");
    }
    return out;
  }
};

namespace detail {

inline Pilot assess(std::string sampler, const Fit& fit) {
  Pilot pilot{std::move(sampler)};
  double ess = infinity;
  for (const Statistics& row : fit.summary().rows) {
    ess = worse(ess, worse(row.ess_bulk, row.ess_tail, -1), -1);
    pilot.rhat = worse(pilot.rhat, row.rhat, 1);
  }
  if (std::isnan(ess)) ess = 0;
  double steps = 0;
  for (Index k = 0; k < fit.chains(); ++k) {
    steps += static_cast<double>(fit.chain(k).steps);
    pilot.acceptance_rate += fit.chain(k).acceptance_rate() / static_cast<double>(fit.chains());
  }
  pilot.steps_per_effective_draw = steps / ess;
  pilot.ess_per_second = ess / fit.timing().sampling_seconds;
  return pilot;
}

template <class T>
struct SampledTarget {
  using type = T;
};
template <class MakeField>
struct SampledTarget<Hierarchical<MakeField>> {
  using type = typename Hierarchical<MakeField>::Field;
};

}  // namespace detail

/// Runs a short pilot of every sampler that the model has the derivatives for; print the result.
/// The Ozaki schemes take part if the Hessian is diagonal or the dimension is at most 64. It
/// watches the first 10 coordinates and 20 more, evenly spaced, and writes no files.
template <class Model>
Comparison compare_samplers(const Model& model,
                            Options options = {.chains = 2, .warmup = 600, .draws = 2000}) {
  using T = typename detail::SampledTarget<Model>::type;
  const auto d = static_cast<Index>(model.dimension());
  std::vector<Index> watched;
  for (Index i = 0; i < d; i += i < 10 ? 1 : 1 + (d - 11) / 20) watched.push_back(i);
  options.keep = watched;
  options.sinks.clear();
  options.checkpoints = {};

  Comparison comparison;
  const auto pilot = [&]<class P>(const char* name, const P& proposal) {
    if constexpr (Target<T, P::needs>)
      comparison.pilots.push_back(detail::assess(name, sample(model, proposal, options)));
  };
  detail::require_target<T, Derivatives::none>();
  pilot("Rwm", Rwm{});
  pilot("Mala", Mala{});
  pilot("GaussianMatched<Mala>", GaussianMatched<Mala>{});
  pilot("Fmala", Fmala{});
  pilot("GaussianMatched<Fmala>", GaussianMatched<Fmala>{});
  if (std::is_same_v<HessianOf<T>, Diagonal> || d <= 64) {
    pilot("Moma", Moma{});
    pilot("Boma", Gboma{});
    pilot("Gboma::gaussian_exact()", Gboma::gaussian_exact());
  }
  std::stable_sort(
      comparison.pilots.begin(), comparison.pilots.end(), [](const Pilot& a, const Pilot& b) {
        return std::pair(a.mixed(), a.ess_per_second) > std::pair(b.mixed(), b.ess_per_second);
      });
  return comparison;
}

}  // namespace fmala
