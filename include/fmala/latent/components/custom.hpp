#pragma once

#include "fmala/latent/component.hpp"
#include "fmala/linalg/preconditioner.hpp"

namespace fmala::latent {

enum class Constraint { none, sum_to_zero };

}  // namespace fmala::latent

namespace fmala::detail {

/// Weighs the contrasts of a user's precision: for each entry of its pattern, the square of an
/// unknown or of a difference of two.
struct GivenPrecision {
  std::function<Eigen::SparseMatrix<double>(const Vector&)> function;
  std::string name;
  Index hyperparameters;
  bool constrained;
  SparsePattern pattern{};

  double operator()(const double* theta, double* weights) const {
    Sparse p = at(to_vector(std::span(theta, hyperparameters)));
    const Index entries = p.values().size();
    std::copy_n(p.values().data(), entries, weights);
    p.for_each_entry([&](Index i, Index j, Index slot) {
      if (i == j) return;
      for (const Index end : {i, j}) weights[pattern.slot(end, end)] += p.values()[slot];
      weights[slot] = -p.values()[slot];
    });
    weights[entries] = 1e-7 * p.values()[0];
    return log_determinant(std::move(p));
  }

  Sparse at(const Vector& theta) const {
    const Eigen::SparseMatrix<double> given = function(theta);
    Sparse p(pattern);
    bool fits = given.rows() == p.dimension() && given.cols() == p.dimension();
    for (Index j = 0; j < p.dimension() && fits; ++j) {
      for (Eigen::SparseMatrix<double>::InnerIterator entry(given, j); entry; ++entry) {
        const Index slot = pattern.slot(entry.row(), j);
        fits = fits && (slot >= 0 || entry.value() == 0);
        if (slot >= 0) p.values()[slot] = entry.value();
      }
    }
    if (!fits)
      fail({"fmala::latent: the precision of '", name,
            "' changed its size or gained an entry with its hyperparameters; store every entry "
            "that can be non-zero"});
    return p;
  }

  /// NaN unless it is positive definite. Under the constraint it is that within the vectors that
  /// sum to zero: a pin makes the matrix definite, and the determinant lemma takes the pin out
  /// again.
  double log_determinant(Sparse p) const {
    const double pin = constrained ? p.values()[0] : 0;
    p.values()[0] += pin;
    Preconditioner<Sparse> sigma(identity_like(p));
    if (!sigma.try_assign(p)) return not_a_number;
    if (!constrained) return sigma.log_det_precision();
    Vector first = filled(p.dimension());
    first[0] = 1;
    const Vector sums = sigma.covariance_times(filled(p.dimension(), 1));
    const double total = sum(all(sums));
    const double variance = sigma.covariance_times(first)[0] - sums[0] * sums[0] / total;
    return sigma.log_det_precision() + std::log(total * (1 - pin * variance));
  }
};

/// Values of the hyperparameters at which no entry is likely to vanish.
inline Vector plain_values(const std::vector<latent::Hyperparameter>& hyperparameters) {
  Vector theta(count(hyperparameters));
  for (Index k = 0; k < theta.size(); ++k) {
    const latent::Hyperparameter& h = hyperparameters[k];
    const double low = std::max(h.lower, h.prior.lower);
    const double high = std::min(h.upper, h.prior.upper);
    const double part = 0.55 + 0.1 / (static_cast<double>(k) + std::numbers::pi);
    theta[k] = std::isfinite(high - low) ? low + part * (high - low)
               : std::isfinite(high)     ? high - part * h.scale
                                         : (std::isfinite(low) ? low : 0) + part * h.scale;
  }
  return theta;
}

}  // namespace fmala::detail

namespace fmala::latent {

/// Your own component: effects <name>[1], ... with mean zero and the precision `precision(theta)`,
/// a symmetric Eigen sparse matrix. Row i takes the effect `index[i]`, counted from 0. Under the
/// constraint the precision may be singular along the constant vector.
inline Component component(const std::string& name, Column index,
                           std::vector<Hyperparameter> hyperparameters,
                           std::function<Eigen::SparseMatrix<double>(const Vector&)> precision,
                           Constraint constraint = Constraint::none) {
  return Component([=](const detail::Setting& setting) {
    using namespace detail;
    GivenPrecision given{precision, name, count(hyperparameters),
                         constraint == Constraint::sum_to_zero};
    const Sparse first = as_structure(precision(plain_values(hyperparameters)));
    given.pattern = first.pattern();
    const Index n = first.dimension();
    setting.require_rows(index.values.size(), "the component '" + name + "'");
    Grid grid(index.values, "the component '" + name + "'");
    if (grid.first < 0 || grid.first + grid.size > n)
      fail({"fmala::latent: the indices of '", name, "' run from ", grid.first, " to ",
            grid.first + grid.size - 1, ", but its precision has only the rows 0 to ", n - 1});
    if (std::isnan(given.log_determinant(first)))
      fail({"fmala::latent: the precision of '", name,
            "' is not positive definite; if it is intrinsic, add Constraint::sum_to_zero"});

    Part part(join({name, ": ", n, " effects"}), n);
    part.report_unknowns();
    part.arrays = {{name, {}}};
    for (Index j = 0; j < n; ++j) part.arrays[0].labels.push_back(join({j + 1}));
    for (Index& effect : grid.index) effect += grid.first;
    part.loadings = {{std::move(grid.index)}};
    part.hyperparameters = hyperparameters;
    first.for_each_entry([&](Index i, Index j, Index /*slot*/) {
      part.add_contrast(part.weights++, {{j, 1}});
      if (i != j) part.contrasts.extend({i, -1});
    });
    if (given.constrained) {
      part.zero_sums = {{std::vector<Index>(n), part.weights}};
      std::iota(part.zero_sums[0].unknowns.begin(), part.zero_sums[0].unknowns.end(), 0);
    }
    ++part.weights;
    part.weigh = std::move(given);
    return part;
  });
}

}  // namespace fmala::latent
