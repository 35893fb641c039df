#pragma once

#include "fmala/latent/component.hpp"

namespace fmala::latent {

/// A pattern that drifts: each sum of `period` neighbouring times is normal, with sd
/// sd_seasonal_<name>. The patterns that repeat exactly have a flat prior.
inline Component seasonal(const std::string& name, Column times, Index period) {
  if (period < 2 || period > 1000)
    detail::fail({"fmala::latent: the period of seasonal(", name, ") is ", period,
                  "; it must be from 2 to 1000"});
  return Component([name, times = std::move(times.values), period](const detail::Setting& setting) {
    detail::Part part = detail::Part::along("seasonal", name, times, period + 1, setting);
    part.description += detail::join({", with a period of ", period});
    for (Index end = period; end <= part.size; ++end) {
      part.add_contrast(0);
      for (Index t = end - period; t < end; ++t) part.contrasts.extend({t, 1});
    }
    part.weights = 1;
    part.weigh = [rank = static_cast<double>(part.contrasts.size())](const double* sd,
                                                                     double* weight) {
      return rank * std::log(*weight = 1 / (*sd * *sd));
    };
    part.flat_directions = period - 1;
    for (Index t = 0; t < part.size; ++t) {
      const Index phase = t % period;
      part.flat.add();
      if (phase > 0) part.flat.extend({phase - 1, -1});
      if (phase < period - 1) part.flat.extend({phase, 1});
    }
    return part;
  });
}

}  // namespace fmala::latent
