#pragma once

#include "fmala/latent/assembly/lattice.hpp"
#include "fmala/latent/component.hpp"

namespace fmala::latent {

/// A Matérn field of smoothness 1 (Lindgren, Rue and Lindström 2011) on the least lattice that
/// holds these whole rows and columns. Its sd is sd_matern, and its range in cells is range_matern.
inline Component matern(Column rows, Column columns) {
  return Component([rows = std::move(rows.values),
                    columns = std::move(columns.values)](const detail::Setting& setting) {
    using namespace detail;
    for (const Vector* side : {&rows, &columns}) setting.require_rows(side->size(), "matern");
    Grid down(rows, "matern's rows");
    const Grid across(columns, "matern's columns");
    const std::string shape = join({down.size, " by ", across.size, " cells"});
    if (down.size * across.size < 2 || down.size * across.size > Grid::most)
      fail({"fmala::latent: matern has ", shape, "; it takes from 2 to ", Grid::most});
    Part part("matern: " + shape, down.size * across.size);
    part.report_unknowns();
    part.arrays = {{"matern", {}}};
    for (Index i = 0; i < part.size; ++i)
      part.arrays[0].labels.push_back(
          join({down.first + i % down.size, ",", across.first + i / down.size}));
    for (Index i = 0; i < setting.rows; ++i) down.index[i] += down.size * across.index[i];
    part.loadings = {{std::move(down.index)}};
    make_matern(LatticeSide::even(down.size), LatticeSide::even(across.size), 1,
                static_cast<double>(std::max(down.size, across.size)), setting.scale, part);
    return part;
  });
}

}  // namespace fmala::latent
