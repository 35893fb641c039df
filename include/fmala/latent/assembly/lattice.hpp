#pragma once

#include "fmala/core/pack_math.hpp"
#include "fmala/latent/assembly/part.hpp"

// A Matérn field of smoothness 1 on a lattice (Lindgren, Rue and Lindström 2011). With C the areas
// that its nodes stand for and G its Laplacian, the precision is (k^2 C + G) C^-1 (k^2 C + G) / (4
// pi k^2 sd^2).
namespace fmala::detail {

struct LatticeSide {
  std::vector<double> gaps;         // between neighbouring lines
  std::vector<double> widths;       // that the lines stand for
  std::vector<double> eigenvalues;  // of C^-1 G along this side

  Index size() const { return count(widths); }

  [[gnu::cold]] static LatticeSide even(Index lines) {
    LatticeSide side{std::vector(lines - 1, 1.0), std::vector(lines, 1.0), {}};
    for (Index k = 0; k < lines; ++k)
      side.eigenvalues.push_back(4 *
                                 std::pow(std::sin(std::numbers::pi / 2 * static_cast<double>(k) /
                                                   static_cast<double>(lines)),
                                          2));
    return side;
  }

  /// No gap may be under 1.
  [[gnu::cold]] static LatticeSide uneven(std::vector<double> gaps) {
    constexpr int halvings = 60;
    LatticeSide side{std::move(gaps), {}, {0}};
    side.widths.resize(side.gaps.size() + 1);
    for (std::size_t k = 0; k < 2 * side.gaps.size(); ++k)
      side.widths[(k + 1) / 2] += side.gaps[k / 2] / 2;
    for (Index k = 1; k < side.size(); ++k) {
      double low = 0, step = 4;
      for (int halving = 0; halving < halvings; ++halving)
        low += side.count_below(low + (step /= 2)) <= k ? step : 0;
      side.eigenvalues.push_back(low);
    }
    return side;
  }

 private:
  /// As many eigenvalues are below a value as G - value C has negative pivots.
  Index count_below(double value) const {
    Index negative = 0;
    double passed = 0;  // what the earlier lines add to this one's pivot
    for (Index k = 0; k < size(); ++k) {
      const double own = passed - value * widths[k], link = k + 1 < size() ? 1 / gaps[k] : 0;
      const double pivot = own + link == 0 ? std::numeric_limits<double>::epsilon() : own + link;
      negative += pivot < 0 ? 1 : 0;
      passed = link * own / pivot;
    }
    return negative;
  }
};

/// Squares of nodes, of differences between neighbours, and of the rows of G. Nodes are numbered
/// down the columns.
[[gnu::cold]] inline void add_matern_contrasts(const LatticeSide& down, const LatticeSide& across,
                                               Part& part) {
  const Index height = down.size(), n = height * across.size();
  const auto area = [&](Index i) { return down.widths[i % height] * across.widths[i / height]; };
  // G's weight on the link from node i to the one before it, in its column or in its row.
  const auto above = [&](Index i) {
    return i % height > 0 ? across.widths[i / height] / down.gaps[i % height - 1] : 0;
  };
  const auto beside = [&](Index i) {
    return i >= height && i < n ? down.widths[i % height] / across.gaps[i / height - 1] : 0;
  };
  for (Index i = 0; i < n; ++i) part.add_contrast(0, {{i, std::sqrt(area(i))}});
  for (Index i = 1; i < n; ++i) {
    if (const double root = std::sqrt(above(i)); root > 0)
      part.add_contrast(1, {{i - 1, -root}, {i, root}});
  }
  for (Index i = height; i < n; ++i)
    part.add_contrast(1, {{i - height, -std::sqrt(beside(i))}, {i, std::sqrt(beside(i))}});
  for (Index i = 0; i < n; ++i) {
    part.add_contrast(2);
    double degree = 0;
    for (const auto& [neighbour, link] : {std::pair{i - height, beside(i)},
                                          {i - 1, above(i)},
                                          {i + 1, above(i + 1)},
                                          {i + height, beside(i + height)}}) {
      if (link > 0) part.contrasts.extend({neighbour, -link / std::sqrt(area(i))});
      degree += link;
    }
    part.contrasts.extend({i, degree / std::sqrt(area(i))});
  }
}

/// To a part that has its array. `longest` is the data's longer side, in the unit of the range.
[[gnu::cold]] inline void add_sd_and_range(double longest, double scale, Part& part) {
  part.is_spatial = true;
  const double median = longest / 5;
  const std::string& name = part.arrays[0].name;
  part.hyperparameters = {default_sd("sd_" + name, scale),
                          {.name = "range_" + name,
                           .prior = latent::prior::inv_gamma(1, std::numbers::ln2 * median),
                           .scale = median}};
}

/// Gives a part that has its array and its contrasts that prior. A gap of 1 is `cell` units of the
/// range. log_determinant(k^2) is that of k^2 C + G, up to a constant.
[[gnu::cold]] inline void weigh_as_matern(std::function<double(double)> log_determinant,
                                          double cell, double longest, double scale, Part& part) {
  add_sd_and_range(longest, scale, part);
  part.weights = 3;
  part.weigh = [log_determinant = std::move(log_determinant), cell,
                nodes = static_cast<double>(part.size)](const double* theta, double* weights) {
    const double k2 = 8 * cell * cell / (theta[1] * theta[1]);
    weights[2] = 1 / (4 * std::numbers::pi * k2 * theta[0] * theta[0]);
    weights[1] = 2 * k2 * weights[2];
    weights[0] = k2 * k2 * weights[2];
    return 2 * log_determinant(k2) + nodes * std::log(weights[2]);
  };
}

/// The same on a lattice, with its contrasts.
[[gnu::cold]] inline void make_matern(const LatticeSide& down, const LatticeSide& across,
                                      double cell, double longest, double scale, Part& part) {
  add_matern_contrasts(down, across, part);
  Vector eigenvalues(part.size);
  for (Index i = 0; i < eigenvalues.size(); ++i)
    eigenvalues[i] = down.eigenvalues[i % down.size()] + across.eigenvalues[i / down.size()];
  const auto log_determinant = [eigenvalues](double k2) {
    simd::LogProduct determinant;
    simd::for_packs(eigenvalues.size(), [&](auto at) {
      determinant.multiply(at.inside(at(eigenvalues.data()) + k2, 1));
    });
    return determinant.value();
  };
  weigh_as_matern(log_determinant, cell, longest, scale, part);
}

}  // namespace fmala::detail
