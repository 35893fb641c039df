#pragma once

#include <numbers>
#include "fmala/latent/components/group.hpp"
#include "fmala/latent/components/smooth.hpp"
#include "fmala/linalg/products.hpp"

namespace fmala::latent {

struct SurfaceOptions {
  /// Whether it is as smooth in every direction, for two variables in one unit. Otherwise each has
  /// an sd of its own, and their units do not matter.
  bool isotropic = false;
  /// The number of splines along each; for an isotropic surface, about their product in all.
  std::array<Index, 2> k{6, 6};
  bool linear = true;  ///< false if other components have the linear parts
};

}  // namespace fmala::latent

namespace fmala::detail {

/// The products of two bases of splines, with the first's number running faster.
struct SurfaceBasis {
  static constexpr int entries = SplineBasis::order * SplineBasis::order;
  static constexpr Index most = 400;  // their unknowns are dense
  std::array<SplineBasis, 2> sides;

  [[gnu::cold]] static SurfaceBasis over(const Vector& x, const Vector& z,
                                         const latent::SurfaceOptions& options) {
    SurfaceBasis own{{basis_for(x, {options.k[0]}), basis_for(z, {options.k[1]})}};
    if (!options.isotropic) return own;
    const SurfaceBasis wanted = own;
    const double longest =
        std::max(own.sides[0].high - own.sides[0].low, own.sides[1].high - own.sides[1].low);
    // Ever more square cells, until there are enough.
    for (double cells = 1; cells == 1 || own.size() < wanted.size(); ++cells) {
      for (const int side : {0, 1}) {
        const SplineBasis& data = wanted.sides.at(side);
        const double pieces = std::max(1.0, std::ceil((data.high - data.low) / longest * cells)),
                     margin = (pieces * longest / cells - (data.high - data.low)) / 2;
        own.sides.at(side) = {data.low - margin, data.high + margin,
                              static_cast<Index>(pieces) + SplineBasis::order - 1, false};
      }
    }
    return own;
  }

  Index size() const { return sides[0].size * sides[1].size; }

  std::array<Forms::Entry, entries> at(double x, double z) const {
    std::array<Forms::Entry, entries> all{};
    auto* next = all.begin();
    for (const auto& [j, of_z] : sides[1].at(z)) {
      for (const auto& [i, of_x] : sides[0].at(x)) *next++ = {j * sides[0].size + i, of_x * of_z};
    }
    return all;
  }

  /// The weights' differences of these orders, along x and along z.
  [[gnu::cold]] Forms differences(int along_x, int along_z, double factor = 1) const {
    constexpr std::array<std::array<double, 3>, 3> stencils{{{1}, {-1, 1}, {1, -2, 1}}};
    Forms forms;
    for (Index k = 0; k < size(); ++k) {
      if (k % sides[0].size + along_x >= sides[0].size ||
          k / sides[0].size + along_z >= sides[1].size)
        continue;
      forms.add();
      for (int j = 0; j <= along_z; ++j) {
        for (int i = 0; i <= along_x; ++i)
          forms.extend({k + j * sides[0].size + i,
                        factor * stencils.at(along_x).at(i) * stencils.at(along_z).at(j)});
      }
    }
    return forms;
  }
};

/// Takes from each surface its least-squares fit on so many of 1, x, z and x z, over these rows.
/// Returns the mean square of what is left of each.
[[gnu::cold]] inline std::vector<double> remove_planes(const SurfaceBasis& basis, const Vector& x,
                                                       const Vector& z, const RowList& rows,
                                                       Index flat, std::vector<Vector>& surfaces) {
  const Index n = basis.size(), across = basis.sides[0].size;
  Gram gram(n);
  for (const Index i : rows) gram.add_row(basis.at(x[i], z[i]));
  const auto times_gram = [&](const Vector& weights) {
    Vector out = filled(n);
    for (Index k = 0; k < n * n; ++k) out[k / n] += gram(k / n, k % n) * weights[k % n];
    return out;
  };
  std::vector<std::pair<Vector, Vector>>
      planes;  // orthogonal over the rows; each with its products
  const auto remove = [&](Vector& own) {
    for (const auto& [plane, products] : planes)
      add_scaled(own, -dot(own, products) / dot(plane, products), plane);
  };
  for (Index power = 0; power < flat; ++power) {
    Vector plane(n);
    for (Index k = 0; k < n; ++k)
      plane[k] =
          static_cast<double>((power % 2 == 1 ? k % across : 1) * (power >= 2 ? k / across : 1));
    remove(plane);
    planes.emplace_back(plane, times_gram(plane));
  }
  std::vector<double> squares;
  for (Vector& own : surfaces) {
    remove(own);
    squares.push_back(dot(own, times_gram(own)) / static_cast<double>(rows.size()));
  }
  return squares;
}

/// Its unknowns are along the eigenvectors of its penalties, which commute. With every sd 1, its
/// variance is 1 on average over the rows. A template, so that only its users compile the algebra.
template <class M = Matrix>
[[gnu::cold]] Part surface_part(const std::string& name, const SurfaceBasis& basis, const Vector& x,
                                const Vector& z, bool isotropic, const Setting& setting) {
  const Index n = basis.size(), flat = isotropic ? 3 : 4, sds = isotropic ? 1 : 2;
  std::vector<Forms> penalties{basis.differences(2, 0), basis.differences(0, 2)};
  if (isotropic)
    penalties.push_back(basis.differences(1, 1, std::numbers::sqrt2));  // a thin plate's
  M vectors(n, n);
  std::fill_n(vectors.data(), n * n, 0);
  for (Index p = 0; p < count(penalties); ++p) {
    const double apart = p == 1 && !isotropic ? std::numbers::pi : 1;  // so that no eigenvalues tie
    for (Index r = 0; r < penalties[p].size(); ++r) {
      for (const auto& a : penalties[p][r]) {
        for (const auto& b : penalties[p][r])
          vectors(a.column, b.column) += apart * a.value * b.value;
      }
    }
  }
  decompose(vectors);
  Part part("", n - flat);
  std::vector<Vector> directions;
  std::vector<std::array<double, 2>> roughness(part.size);
  for (Index j = 0; j < part.size; ++j) {
    const Vector& own = directions.emplace_back(to_vector(column(vectors, flat + j)));
    for (Index p = 0; p < count(penalties); ++p) {
      for (Index r = 0; r < penalties[p].size(); ++r)
        roughness[j].at(p % sds) += std::pow(penalties[p].apply(r, own.data()), 2);
    }
    const double total = roughness[j][0] + roughness[j][1];
    scale(directions[j], 1 / std::sqrt(total));
    for (Index p = 0; p < sds; ++p)
      part.add_contrast(static_cast<int>(p), {{j, std::sqrt(roughness[j].at(p) /= total)}});
  }
  const double sd = std::sqrt(sum(remove_planes(basis, x, z, setting.observed, flat, directions)));
  part.dense = true;
  part.arrays = {{name, {}}};
  for (Index t = 0; t < n; ++t) {
    part.effects.add();
    for (Index j = 0; j < part.size; ++j) part.effects.extend({j, directions[j][t] / sd});
    part.arrays[0].labels.push_back(
        join({t % basis.sides[0].size + 1, ",", t / basis.sides[0].size + 1}));
  }
  part.load(x.size(), SurfaceBasis::entries, [&](Index i) { return basis.at(x[i], z[i]); });
  for (Index p = 1; p <= sds; ++p)
    part.hyperparameters.push_back(
        setting.sd(isotropic ? "sd_" + name : join({"sd_", name, "_", p})));
  part.weights = static_cast<int>(sds);
  part.weigh = [roughness, sds](const double* theta, double* weights) {
    for (Index p = 0; p < sds; ++p) weights[p] = 1 / (theta[p] * theta[p]);
    double total = 0;
    for (const std::array<double, 2>& own : roughness)
      total += std::log(dot(own.data(), weights, sds));
    return total;
  };
  return part;
}

}  // namespace fmala::detail

namespace fmala::latent {

/// A smooth function of two variables: their slopes and, unless it is isotropic, that of their
/// centred product; plus products of cubic B-splines, whose weights are te_<x>_<z>[i,j] or
/// s_<x>_<z>[i,j]. Over the rows, those have no part in the slopes or the mean.
template <class M = Matrix>
Component surface(const Slope& x, const Slope& z, SurfaceOptions options = {}) {
  return Component([=](const detail::Setting& setting) {
    using namespace detail;
    const std::string kind = options.isotropic ? "s" : "te",
                      text = join({kind, "(", x.name, ", ", z.name, ")"});
    const auto [rows, columns] = options.k;
    if (std::min(rows, columns) < fewest_splines || rows * columns > SurfaceBasis::most)
      fail({"fmala::latent: ", text, " has ", rows, " by ", columns, " splines; it takes at least ",
            fewest_splines, " along each side, and at most ", SurfaceBasis::most, " in all"});
    Vector product = filled(setting.rows, 1);
    for (const Vector* own : {&x.x.values, &z.x.values}) {
      setting.require_finite(*own, text);
      const double centre =
          mean(values_of_curve("a variable of " + text, *own, filled(setting.rows, 1), setting));
      for (Index i = 0; i < setting.rows; ++i) product[i] *= (*own)[i] - centre;
    }
    const SurfaceBasis basis = SurfaceBasis::over(x.x.values, z.x.values, options);
    Part part = surface_part<M>(join({kind, "_", x.name, "_", z.name}), basis, x.x.values,
                                z.x.values, options.isotropic, setting);
    part.description =
        join({text, ": ", basis.sides[0].size, " by ", basis.sides[1].size, " splines"});
    if (options.linear)
      part.companions = {linear(x.name, x.x).build(setting), linear(z.name, z.x).build(setting)};
    if (options.linear && !options.isotropic)
      part.companions.push_back(linear(x.name + ':' + z.name, product).build(setting));
    return part;
  });
}

}  // namespace fmala::latent
