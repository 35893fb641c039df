#pragma once

#include <numeric>

#include "fmala/linalg/preconditioner.hpp"
#include "fmala/target/fused_target.hpp"

namespace fmala {
namespace detail {

/// Colours such that no row of the Hessian has two entries of one colour, so that one difference
/// of the gradient serves all the coordinates of a colour.
class Colouring {
 public:
  template <class H>
  explicit Colouring(const H& shape) : colours_(shape.dimension()) {
    if constexpr (std::is_same_v<H, Sparse>) {
      colour_greedily(shape);
    } else {
      count_ = shape.dimension();
      if constexpr (is_banded<H>) count_ = std::min<Index>(count_, 2 * H::bandwidth + 1);
      for (Index i = 0; i < shape.dimension(); ++i) colours_[i] = i % count_;
    }
  }

  Index size() const { return count_; }
  Index operator[](Index i) const { return colours_[i]; }

  /// The coordinates that share an entry with k, itself included. Sparse only.
  const std::vector<Index>& neighbours(Index k) const { return neighbours_[k]; }

 private:
  void colour_greedily(const Sparse& shape) {
    neighbours_.resize(shape.dimension());
    shape.for_each_entry([&](Index i, Index j, Index) {
      neighbours_[i].push_back(j);
      if (i != j) neighbours_[j].push_back(i);
    });
    std::vector<Index> barred_for(shape.dimension(), -1);
    for (Index i = 0; i < shape.dimension(); ++i) {
      for (const Index row : neighbours_[i]) {
        for (const Index j : neighbours_[row]) {
          if (j < i) barred_for[colours_[j]] = i;
        }
      }
      while (barred_for[colours_[i]] == i) ++colours_[i];
      count_ = std::max(count_, colours_[i] + 1);
    }
  }

  std::vector<Index> colours_;
  Index count_ = 0;
  std::vector<std::vector<Index>> neighbours_;
};

}  // namespace detail

/// Adds a Hessian and a Laplacian term to a target that has a gradient. They are functions of x
/// alone and only shape the proposal, so their error never biases the chain. Make one with
/// `finite_differences`.
///
/// With c colours (2B + 1 for Banded<B>) the Hessian takes 2c gradients and the Laplacian term
/// c (c - 1) more. For Dense they take 2d each.
template <Structure H, class Base>
class FiniteDifferences : public detail::FusedTarget<FiniteDifferences<H, Base>, H> {
 public:
  FiniteDifferences(Base base, H shape)
      : base_(std::move(base)), shape_(std::move(shape)), colours_(shape_) {
    if (shape_.dimension() != dimension()) {
      detail::fail({"fmala::finite_differences: the pattern has dimension ", shape_.dimension(),
                    " but the target has ", dimension()});
    }
  }

  Index dimension() const { return static_cast<Index>(base_.dimension()); }
  SparsePattern pattern() const requires std::is_same_v<H, Sparse> { return shape_.pattern(); }
  auto names() const requires requires(const Base& base) { base.names(); }
  { return base_.names(); }
  void report(const Vector& x, Vector& out) const requires requires(const Base& base) {
    base.report(x, out);
  }
  { base_.report(x, out); }

  double evaluation_cost(Derivatives needs) const {
    const auto c = static_cast<double>(colours_.size());
    const double third =
        needs == Derivatives::laplacian ? (std::is_same_v<H, Dense> ? 2 : c - 1) : 0;
    return 10 * static_cast<double>(dimension()) *
           (2 + (needs >= Derivatives::hessian ? c * (2 + third) : 0));
  }

  void evaluate(const Vector& x, Derivatives needs, const H& sigma, Evaluation<H>& out) const {
    detail::require_number<decltype(base_.log_density(x))>();
    out.log_density = base_.log_density(x);
    if (needs == Derivatives::none || !std::isfinite(out.log_density)) return;
    base_.gradient(x, out.gradient);
    if (needs == Derivatives::gradient) return;

    const bool third = needs == Derivatives::laplacian;
    Vector steps(x.size());
    for (Index i = 0; i < x.size(); ++i) {
      steps[i] = 1e-5 * (1 + std::abs(x[i]));
      // Second differences need a longer step, which Sigma tells how to scale.
      if (third && sigma(i, i) > 0)
        steps[i] = std::min(1e-3 * std::sqrt(sigma(i, i)), 100 * steps[i]);
    }
    Stencil stencil{base_, x, out.gradient};
    std::vector<Vector> second_differences(third ? colours_.size() : 0);
    detail::fill(out.hessian.values(), 0);
    for (Index c = 0; c < colours_.size(); ++c) {
      stencil.along(coloured(steps, c, c));
      const Vector slope = detail::plus_scaled(stencil.ahead, -1, stencil.behind);
      for_coupled(c, [&](Index k, Index i) {
        out.hessian(k, i) += (k == i ? 0.5 : 0.25) * slope[k] / steps[i];
      });
      if (third) second_differences[c] = stencil.second_difference();
    }
    if (third) laplacian_term(stencil, steps, second_differences, sigma, out.laplacian);
  }

 private:
  struct Stencil {
    const Base& base;
    const Vector& x;
    const Vector& centre;
    Vector ahead = centre, behind = centre;

    void along(const Vector& v) {
      base.gradient(detail::plus_scaled(x, 1, v), ahead);
      base.gradient(detail::plus_scaled(x, -1, v), behind);
    }
    /// The second derivative of the gradient along v.
    Vector second_difference() const {
      return detail::plus_scaled(detail::plus_scaled(ahead, 1, behind), -2, centre);
    }
  };

  Vector coloured(Vector steps, Index c, Index other) const {
    for (Index i = 0; i < steps.size(); ++i)
      steps[i] *= colours_[i] == c || colours_[i] == other ? 1 : 0;
    return steps;
  }

  /// Calls visit(k, i) for every entry (k, i) of the Hessian, in either triangle, with i of colour
  /// c.
  template <class Visit>
  void for_coupled(Index c, Visit visit) const {
    for (Index i = 0; i < dimension(); ++i) {
      if (colours_[i] != c) continue;
      if constexpr (std::is_same_v<H, Sparse>) {
        for (const Index k : colours_.neighbours(i)) visit(k, i);
      } else {
        Index reach = dimension();
        if constexpr (detail::is_banded<H>) reach = H::bandwidth;
        for (Index k = std::max<Index>(i - reach, 0); k < std::min(i + reach + 1, dimension()); ++k)
          visit(k, i);
      }
    }
  }

  void laplacian_term(Stencil& stencil, const Vector& steps,
                      const std::vector<Vector>& second_differences, const H& sigma,
                      Vector& t) const {
    detail::fill(t, 0);
    if constexpr (std::is_same_v<H, Dense>) {
      if (along_root(stencil, steps, sigma, t)) return;
    }
    std::vector<Index> partner(dimension());  // of each row, its coordinate of colour c
    for (Index c = 0; c < colours_.size(); ++c) {
      std::fill(partner.begin(), partner.end(), -1);
      for_coupled(c, [&](Index k, Index i) {
        partner[k] = i;
        t[k] += sigma(i, i) * second_differences[c][k] / (steps[i] * steps[i]);
      });
      for (Index other = 0; other < c; ++other) {
        stencil.along(coloured(steps, c, other));
        const Vector both = stencil.second_difference();
        for_coupled(other, [&](Index k, Index j) {
          if (partner[k] >= 0)
            t[k] += sigma(partner[k], j) *
                    (both[k] - second_differences[c][k] - second_differences[other][k]) /
                    (steps[partner[k]] * steps[j]);
        });
      }
    }
  }

  /// With Sigma = C C^T, t is the sum of the second_differences along the columns of C. False if
  /// there is no C.
  bool along_root(Stencil& stencil, const Vector& steps, const H& sigma, Vector& t) const {
    detail::Ldlt<H> factor(sigma);
    if (!factor.compute(sigma)) return false;
    detail::Scratch scratch;
    Vector column(dimension());
    for (Index j = 0; j < dimension(); ++j) {
      // Column j of L D^(1/2) is Sigma L^-T e_j / sqrt(D_j).
      Vector unit = detail::filled(dimension());
      unit[j] = std::sqrt(factor.inverse_pivots()[j]);
      factor.backward(detail::simd::read(unit), detail::simd::write(column), scratch);
      multiply(sigma, column, scratch.product);
      double length = detail::infinity;
      for (Index i = 0; i < dimension(); ++i)
        length = std::min(length, steps[i] / std::abs(scratch.product[i]));
      detail::scale(scratch.product, length);
      stencil.along(scratch.product);
      detail::add_scaled(t, 1 / (length * length), stencil.second_difference());
    }
    return true;
  }

  Base base_;
  H shape_;
  detail::Colouring colours_;
};

/// H is Diagonal, Banded<B> or Dense, and must hold every non-zero of the true Hessian. The target
/// is copied; its gradient must be defined a little way around every point of its support.
template <Structure H, class Base>
FiniteDifferences<H, Base> finite_differences(Base target) {
  static_assert(!std::is_same_v<H, Sparse>,
                "fmala::finite_differences<Sparse> takes a SparsePattern after the target");
  detail::require_target<Base, Derivatives::gradient>();
  H shape(static_cast<Index>(target.dimension()));
  return {std::move(target), std::move(shape)};
}

template <std::same_as<Sparse> H, class Base>
FiniteDifferences<Sparse, Base> finite_differences(Base target, SparsePattern pattern) {
  detail::require_target<Base, Derivatives::gradient>();
  return {std::move(target), Sparse(std::move(pattern))};
}

}  // namespace fmala
