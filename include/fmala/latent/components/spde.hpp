#pragma once

#include "fmala/latent/assembly/exact_field.hpp"
#include "fmala/latent/assembly/graded_mesh.hpp"
#include "fmala/latent/assembly/mesh.hpp"
#include "fmala/latent/component.hpp"

namespace fmala::detail {

[[gnu::cold]] inline std::shared_ptr<const FieldMesh> mesh_for(const Vector& x, const Vector& y,
                                                               Index cells, Index times,
                                                               bool may_follow_sites) {
  if (cells != 0 || !may_follow_sites) return std::make_shared<const Mesh>(x, y, cells, times);
  if (times == 1 && ExactField::suits(x, y)) return std::make_shared<const ExactField>(x, y);
  return std::make_shared<const GradedMesh>(x, y, times);
}

template <class Column>
[[gnu::cold]] Part field_on(const FieldMesh& mesh, const Column& x, const Column& y, double scale) {
  Part part = mesh.part(scale);
  part.load(count(x), 4, [&](Index i) { return mesh.at(x[i], y[i]); });
  return part;
}

}  // namespace fmala::detail

namespace fmala::latent {

/// A Matérn field of smoothness 1 at any coordinates, with sd_spde, and range_spde in their unit.
/// It is exact at up to 200 sites, and past that is interpolated from a mesh that follows them; or,
/// given `cells`, from an even lattice with so many along their longer side.
inline Component spde(Column x, Column y, Index cells = 0) {
  return Component(
      [x = std::move(x.values), y = std::move(y.values), cells](const detail::Setting& setting) {
        for (const Vector* side : {&x, &y}) setting.require_finite(*side, "spde's coordinates");
        return detail::field_on(*detail::mesh_for(x, y, cells, 1, setting.mesh_follows_sites), x, y,
                                setting.scale);
      });
}

}  // namespace fmala::latent
