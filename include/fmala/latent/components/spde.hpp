#pragma once

#include "fmala/latent/assembly/mesh.hpp"
#include "fmala/latent/component.hpp"

namespace fmala::latent {

/// A Matérn field of smoothness 1 at any coordinates, with sd_spde, and range_spde in their unit.
/// It is interpolated from a lattice with so many `cells` along the sites' longer side; 0 chooses
/// their number.
inline Component spde(Column x, Column y, Index cells = 0) {
  return Component(
      [x = std::move(x.values), y = std::move(y.values), cells](const detail::Setting& setting) {
        for (const Vector* side : {&x, &y}) setting.require_finite(*side, "spde's coordinates");
        const detail::Mesh mesh(x, y, cells);
        detail::Part part = mesh.part(setting.scale);
        part.load(x.size(), 4, [&](Index i) { return mesh.at(x[i], y[i]); });
        return part;
      });
}

}  // namespace fmala::latent
