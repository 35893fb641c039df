#include "support/support.hpp"

namespace support {
namespace {

/// Double wells on a chain, with neighbours up to `reach` apart pulled together.
template <class S>
struct WellChain {
  using Hessian = S;
  Index d, reach;

  template <class Pair>
  void for_pairs(Pair pair) const {
    for (Index i = 1; i < d; ++i) {
      pair(i, i - 1);
      if (reach > 1 && i >= reach) pair(i, i - reach);
    }
  }
  Index dimension() const { return d; }
  SparsePattern pattern() const {
    std::vector<Edge> pairs;
    for_pairs([&](Index i, Index j) { pairs.emplace_back(i, j); });
    return SparsePattern(d, pairs);
  }
  void evaluate(const Vector& x, Derivatives needs, const S& sigma, Evaluation<S>& out) const {
    if (needs >= Derivatives::hessian) detail::fill(out.hessian.values(), 0);
    out.log_density = 0;
    for (Index i = 0; i < d; ++i) {
      out.log_density += x[i] * x[i] * (2 - x[i] * x[i]) / 4;
      if (needs >= Derivatives::gradient) out.gradient[i] = x[i] * (1 - x[i] * x[i]);
      if (needs >= Derivatives::hessian) out.hessian(i, i) = 1 - 3 * x[i] * x[i];
      if (needs >= Derivatives::laplacian) out.laplacian[i] = -6 * x[i] * sigma(i, i);
    }
    for_pairs([&](Index i, Index j) {
      out.log_density -= 0.15 * (x[i] - x[j]) * (x[i] - x[j]);
      for (const auto& [a, b] : {Edge{i, j}, Edge{j, i}}) {
        if (needs >= Derivatives::gradient) out.gradient[a] -= 0.3 * (x[a] - x[b]);
        if (needs >= Derivatives::hessian) out.hessian(a, a) -= 0.3;
      }
      if (needs >= Derivatives::hessian) out.hessian(i, j) = 0.3;
    });
  }

  S precision() const {
    S q = detail::zero_hessian(*this);
    for (Index i = 0; i < d; ++i) q(i, i) = 1.6 + 0.3 * std::sin(i);
    for_pairs([&](Index i, Index j) { q(i, j) = -0.25; });
    return q;
  }
};

/// The Gaussians of one proposal at one point, by partial fractions and by eigenvectors.
template <class S>
void compare_with_eigenvectors(Index d, Index reach,
                               const std::vector<std::pair<double, double>>& sizes_and_steps) {
  const WellChain<S> target{d, reach};
  const Preconditioner<S> sigma(target.precision());
  S covariance;
  sigma.selected_covariance(covariance);
  detail::Workspace work(d);
  Rng rng(8);
  for (const auto& [size, h] : sizes_and_steps) {
    INFO("dimension " << d << ", x of size " << size << ", h = " << h);
    Vector x = normals(d, rng);
    detail::scale(x, size);
    Evaluation<S> values = detail::sized_evaluation(target, Derivatives::laplacian);
    target.evaluate(x, Derivatives::laplacian, covariance, values);
    const Local<S> at{x, values.gradient, values.hessian, values.laplacian, sigma, work};
    detail::RationalGaussian<S> ours(covariance);
    detail::EigenGaussian<S> exact(covariance);
    const auto check = [&, h = h](const auto& proposal) {
      proposal.build(at, h, ours);
      proposal.build(at, h, exact);
      const Vector noise = normals(d, rng);
      Vector y(d);
      ours.draw(at, noise, y);
      const double log_q = ours.log_peak(at) - ours.distance2(at, y) / 2;
      expect_near(log_q, exact.log_peak(at) - exact.distance2(at, y) / 2, 1e-7);
      expect_near(log_q, ours.log_peak(at) - detail::dot(noise, noise) / 2, 1e-8);
    };
    check(Gboma{});
    if (d < 1000) check(Gboma::gaussian_exact());
    if (d < 1000) check(Moma{});
  }
}

TEST_CASE("Ozaki proposals on a band or a sparse matrix are those of the eigendecomposition",
          "[proposals]") {
  compare_with_eigenvectors<Banded<1>>(70, 1, {{1, 0.3}, {0.01, 2}, {6, 0.1}});
  compare_with_eigenvectors<Banded<2>>(70, 2, {{1, 0.3}});
  compare_with_eigenvectors<Sparse>(40, 7, {{1, 0.3}, {6, 0.1}});
}

TEST_CASE(
    "they agree at d = 1000: in stationarity, where the Hessian is indefinite, and in the tails",
    "[proposals][slow]") {
  compare_with_eigenvectors<Banded<1>>(1000, 1, {{1, 0.2}, {0.05, 1}, {30, 0.2}});
  compare_with_eigenvectors<Banded<5>>(300, 5, {{1, 0.2}, {10, 0.2}});
  compare_with_eigenvectors<Sparse>(300, 17, {{1, 0.2}, {10, 0.2}});
}

TEST_CASE("a spectrum that is too wide is a counted rejection, in both directions", "[proposals]") {
  const WellChain<Banded<1>> target{600, 1};
  const MetropolisHastings kernel(target, Gboma{.step_size = 0.1}, precision(target.precision()));
  const Vector near = detail::filled(600, 1);
  Vector far = near;
  far[300] = 1e6;
  expect(kernel.log_acceptance_ratio(near, far) == -inf &&
         kernel.log_acceptance_ratio(far, near) == -inf);
  auto state = kernel.start(far);
  Rng rng(1);
  expect(kernel.step(state, rng).rejection == Rejection::degenerate_proposal);

  // A small model has its eigenvectors to fall back on.
  const WellChain<Banded<1>> small{20, 1};
  const MetropolisHastings exact(small, Gboma{.step_size = 0.1}, precision(small.precision()));
  expect(
      std::isfinite(exact.log_proposal_density(detail::slice(far, 290, 20), detail::filled(20))));
}

TEST_CASE("a bOMA step on a band does not allocate", "[proposals]") {
  const WellChain<Banded<1>> target{100, 1};
  const MetropolisHastings kernel(target, Gboma{.step_size = 0.1}, precision(target.precision()));
  auto state = kernel.start(detail::filled(100, 1));
  Rng rng(1);
  const long before = allocations;
  int accepted = 0;
  for (int k = 0; k < 10; ++k) accepted += kernel.step(state, rng).accepted ? 1 : 0;
  const long after = allocations;
  expect(after == before && accepted > 0);
}

}  // namespace
}  // namespace support
