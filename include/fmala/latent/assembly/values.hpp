#pragma once

#include "fmala/latent/assembly/field.hpp"
#include "fmala/latent/assembly/hyperparameters.hpp"

namespace fmala::detail {

/// The coefficients in the predictors' units, and then the hyperparameters.
inline void write_parameters(const Assembly& a, const Coefficients& coefficients,
                             const Hyperparameters& hyper, const double* position, double* out) {
  Vector theta(hyper.size());
  std::copy_n(position, theta.size(), theta.data());
  hyper.constrain_in_place(theta);
  coefficients.report(position + hyper.size(), out);
  double* const reported = out + coefficients.size();
  std::copy_n(theta.data(), theta.size(), reported);
  for (const Stack::Placed& part : a.stack.parts) {
    if (part.report) part.report(reported + part.first_hyperparameter);
  }
}

/// The predictors of the rows from `first` to `end`, without their offsets.
inline void write_predictors(const Assembly& a, const double* x, Index first, Index end,
                             double* out) {
  const double centre = a.observations.centre(), scale = a.observations.family().scale;
  if (end == first + 1) return void(*out = centre + scale * a.all_rows().predict(first, x));
  TileRow tile;
  for (Index row = first; row < end;) {
    const Index skipped = row % tile_size, size = std::min(tile_size - skipped, end - row);
    a.all_rows().predict(row - skipped, x, tile);
    simd::for_packs(size, [&](auto at) {
      at.put(out + (row - first), centre + scale * at(tile.values.data() + skipped));
    });
    row += size;
  }
}

/// Any `size` of the reported values, from number `first` on: parameters, effects, and each row's
/// eta.
inline void write_values(const Assembly& a, const Coefficients& coefficients,
                         const Hyperparameters& hyper, const double* position, Index first,
                         Index size, double* out) {
  const Index end = first + size;
  Index next = coefficients.size() + hyper.size();  // the number of the next kind's first value
  if (first == 0 && end >= next) {
    write_parameters(a, coefficients, hyper, position, out);
  } else if (first < next) {
    Vector parameters(next);
    write_parameters(a, coefficients, hyper, position, parameters.data());
    std::copy(parameters.data() + first, parameters.data() + std::min(end, next), out);
  }
  const double* const x = position + hyper.size();
  const double scale = a.observations.family().scale;
  for (const Stack::Placed& part : a.stack.parts) {
    if (part.arrays.empty()) continue;
    for (Index k = std::max(first, next); k < std::min(end, next + part.effects.size()); ++k)
      out[k - first] = scale * part.effects.apply(k - next, x + part.first_unknown);
    next += part.effects.size();
  }
  if (end > next)
    write_predictors(a, x, std::max(first, next) - next, end - next,
                     out + (std::max(first, next) - first));
}

}  // namespace fmala::detail
