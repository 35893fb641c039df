#pragma once

#include "fmala/core/pack_math.hpp"
#include "fmala/latent/component.hpp"

namespace fmala::detail {

/// (k^2 I + G)^2 is k^4 I + 2 k^2 G + G^2: squares of cells, of differences between neighbours, and
/// of the rows of the Laplacian G. Cells are numbered down the columns.
[[gnu::cold]] inline void add_matern_contrasts(Index height, Index width, Part& part) {
  const Index n = height * width;
  for (Index i = 0; i < n; ++i) part.add_contrast(0, {{i, 1}});
  for (Index i = 1; i < n; ++i) {
    if (i % height > 0) part.add_contrast(1, {{i - 1, -1}, {i, 1}});
  }
  for (Index i = height; i < n; ++i) part.add_contrast(1, {{i - height, -1}, {i, 1}});
  for (Index i = 0; i < n; ++i) {
    part.add_contrast(2);
    double degree = 0;
    const auto meet = [&](bool inside, Index neighbour) {
      if (inside) part.contrasts.extend({neighbour, -1});
      degree += inside ? 1 : 0;
    };
    meet(i >= height, i - height);
    meet(i % height > 0, i - 1);
    meet((i + 1) % height > 0, i + 1);
    meet(i + height < n, i + height);
    part.contrasts.extend({i, degree});
  }
}

/// The determinant comes from the eigenvalues of G, which are known.
inline Part::Weigh matern_weights(Index height, Index width) {
  const auto of_path = [](Index k, Index length) {
    return 4 * std::pow(std::sin(std::numbers::pi / 2 * static_cast<double>(k) /
                                 static_cast<double>(length)),
                        2);
  };
  Vector eigenvalues(height * width);
  for (Index i = 0; i < eigenvalues.size(); ++i)
    eigenvalues[i] = of_path(i % height, height) + of_path(i / height, width);
  return [eigenvalues](const double* theta, double* weights) {
    const double k2 = 8 / (theta[1] * theta[1]);
    weights[2] = 1 / (4 * std::numbers::pi * k2 * theta[0] * theta[0]);
    weights[1] = 2 * k2 * weights[2];
    weights[0] = k2 * k2 * weights[2];
    simd::LogProduct determinant;
    simd::for_packs(eigenvalues.size(), [&](auto at) {
      determinant.multiply(at.inside(at(eigenvalues.data()) + k2, 1));
    });
    return 2 * determinant.value() + static_cast<double>(eigenvalues.size()) * std::log(weights[2]);
  };
}

}  // namespace fmala::detail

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
    const double median = static_cast<double>(std::max(down.size, across.size)) / 5;
    part.hyperparameters = {setting.sd("sd_matern"),
                            {.name = "range_matern",
                             .prior = prior::inv_gamma(1, std::numbers::ln2 * median),
                             .scale = median}};
    add_matern_contrasts(down.size, across.size, part);
    part.weights = 3;
    part.weigh = matern_weights(down.size, across.size);
    return part;
  });
}

}  // namespace fmala::latent
