#pragma once

#include "fmala/latent/component.hpp"
#include "fmala/linalg/preconditioner.hpp"

namespace fmala::detail {

/// An adjacency graph, by its connected parts.
struct AreaMap {
  [[gnu::cold]] AreaMap(Index areas, const std::vector<Edge>& edges)
      : laplacian(SparsePattern(areas, edges)), part_of(areas) {
    std::vector<Index> above(areas);  // a forest, with the least area of a part at its root
    std::iota(above.begin(), above.end(), 0);
    const auto root = [&](Index a) {
      while (above[a] != a) a = above[a] = above[above[a]];
      return a;
    };
    laplacian.for_each_entry([&](Index i, Index j, Index at) {
      if (i == j) return;
      laplacian.values()[at] = -1;
      for (const Index end : {i, j}) laplacian(end, end) += 1;
      const auto [low, high] = std::minmax({root(i), root(j)});
      above[high] = low;
    });
    for (Index a = 0; a < areas; ++a) {
      part_of[a] = root(a) == a ? count(parts) : part_of[root(a)];
      (root(a) == a ? parts.emplace_back() : parts[part_of[a]]).push_back(a);
    }
  }

  /// For each part, the geometric mean of the diagonal of its Laplacian's pseudo-inverse
  /// (Freni-Sterrantino, Ventrucci and Rue 2018). Pinning one area gives a generalised inverse,
  /// and centring that gives the pseudo-inverse.
  [[gnu::cold]] std::vector<double> variances() const {
    Sparse pinned = laplacian;
    for (const std::vector<Index>& part : parts) pinned(part[0], part[0]) += 1;
    const Preconditioner<Sparse> sigma(pinned);
    sigma.selected_covariance(pinned);
    const Vector sums = sigma.covariance_times(filled(pinned.dimension(), 1));
    std::vector<double> found;
    for (const std::vector<Index>& part : parts) {
      const auto m = static_cast<double>(part.size());
      double centre = 0;
      double logs = 0;
      for (const Index a : part) centre += sums[a] / (m * m);
      for (const Index a : part) logs += std::log(pinned(a, a) - 2 * sums[a] / m + centre);
      found.push_back(m > 1 ? std::exp(logs / m) : 1);
    }
    return found;
  }

  Sparse laplacian;
  std::vector<Index> part_of;
  std::vector<std::vector<Index>> parts;
};

/// Adds the unknowns of the smooth effects, and returns each area's as a form in them. A constraint
/// costs a solve for each new theta, so a small part sums to zero by being made of differences.
[[gnu::cold]] inline Forms add_smooth_effects(const AreaMap& map, Part& part) {
  constexpr Index largest_unconstrained = 24;
  std::vector<std::vector<Forms::Entry>> of_area(map.part_of.size());
  for (const std::vector<Index>& areas : map.parts) {
    const Index m = count(areas);
    const bool constrained = m > largest_unconstrained;
    if (constrained) part.zero_sums.push_back({{}, 2});
    for (Index k = 0; k < (constrained || m == 1 ? m : m - 1); ++k, ++part.size) {
      of_area[areas[k]].push_back({part.size, 1});
      if (constrained) part.zero_sums.back().unknowns.push_back(part.size);
      if (!constrained && m > 1) of_area[areas[k + 1]].push_back({part.size, -1});
    }
    if (m == 1) part.add_contrast(1, {{part.size - 1, 1}});
  }
  Forms smooth;
  for (const std::vector<Forms::Entry>& form : of_area) {
    smooth.add();
    smooth.extend(form);
  }
  return smooth;
}

[[gnu::cold]] inline Part bym2_part(const std::string& name, const AreaMap& map) {
  const Index n = count(map.part_of);
  Part part("", n);
  for (Index a = 0; a < n; ++a) part.add_contrast(0, {{a, 1}});
  const Forms smooth = add_smooth_effects(map, part);
  const Index islands = part.contrasts.size() - n;
  const std::vector<double> variances = map.variances();
  map.laplacian.for_each_entry([&](Index i, Index j, Index /*at*/) {
    if (i == j) return;
    const double sd = std::sqrt(variances[map.part_of[i]]);
    part.add_contrast(1);
    part.contrasts.extend(smooth[j], sd);
    part.contrasts.extend(smooth[i], -sd);
  });
  part.arrays = {{"bym2_" + name, {}}};
  for (Index a = 0; a < n; ++a) {
    part.effects.add({{a, 1}});
    part.effects.extend(smooth[a]);
    part.arrays[0].labels.push_back(join({a + 1}));
  }
  part.description =
      join({"bym2(", name, "): ", n, " areas; connected parts: ", count(map.parts) - islands,
            "; islands: ", islands});
  part.independent_effects = n;
  part.is_spatial = true;
  part.weights = 3;
  part.weigh = [n, rank = n - count(map.parts) + islands](const double* theta, double* weights) {
    weights[0] = 1 / (theta[0] * theta[0] * (1 - theta[1]));
    weights[1] = 1 / (theta[0] * theta[0] * theta[1]);
    weights[2] = Part::slight * weights[1];
    return static_cast<double>(n) * std::log(weights[0]) +
           static_cast<double>(rank) * std::log(weights[1]);
  };
  return part;
}

}  // namespace fmala::detail

namespace fmala::latent {

/// Effects of areas on a map, with sd sd_bym2_<name>, of whose variance the share mix_bym2_<name>
/// is smooth. Areas count from 0, up to the last that a row or an edge names.
inline Component bym2(const std::string& name, Column areas, std::vector<Edge> edges) {
  return Component([name, areas = std::move(areas.values),
                    edges = std::move(edges)](const detail::Setting& setting) {
    using namespace detail;
    const std::string text = "bym2(" + name + ")";
    setting.require_rows(areas.size(), text);
    Grid grid(areas, text);
    Index n = grid.first + grid.size;
    for (const auto& [a, b] : edges) n = std::max({n, a + 1, b + 1});
    if (grid.first < 0 || n < 2 || n > Grid::most)
      fail({"fmala::latent: the areas of ", text, " run from ", grid.first, " to ", n - 1,
            "; number them from 0, and give at least two"});
    Part part = bym2_part(name, AreaMap(n, edges));
    for (Index& area : grid.index) area += grid.first;
    part.loadings = {{std::move(grid.index)}};
    part.hyperparameters = {setting.sd("sd_bym2_" + name),
                            {"mix_bym2_" + name, prior::uniform(0, 1), 0, 1}};
    return part;
  });
}

}  // namespace fmala::latent
