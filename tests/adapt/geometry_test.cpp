#include "plain_models.hpp"
#include "support/functor.hpp"

namespace support {
namespace {

/// A learner after some refits to these points of the target.
detail::GeometryLearner<> learned_from(const Functor& target, Index points, int refits,
                                       const std::function<Vector(Rng&)>& draw,
                                       const detail::ChangeOfVariables& first = {}) {
  Rng rng(1);
  std::vector<detail::Visit> visits(points);
  detail::Evidence evidence{.trajectories = static_cast<double>(points)};
  for (detail::Visit& visit : visits) {
    visit.gradient = visit.position = draw(rng);
    target.gradient(visit.position, visit.gradient);
    evidence.visits.push_back(&visit);
  }
  detail::GeometryLearner<> learner(visits[0], /*gradient_cost=*/1e6);
  learner.geometry.change = first;
  for (int k = 0; k < refits; ++k) learner.refit(evidence, 0, rng);
  return learner;
}

TEST_CASE("a few points and their gradients give a Gaussian's metric, wherever they lie",
          "[adapt]") {
  constexpr Index d = 10;
  const auto learner = learned_from(gaussian_functor(tridiagonal(d, 2.01, -1)), 2 * d, 1,
                                    [](Rng& rng) { return Vector(normals(d, rng).cwiseAbs()); });
  // Only an axis that is within 15% of the diagonal's is left out.
  expect(learner.divergence < 0.05 && learner.geometry.change.rules.empty());
}

TEST_CASE("one stiff direction is found from fewer points than unknowns", "[adapt]") {
  constexpr Index d = 400;
  const Functor soft_sum{d, [](const Vector& x, Vector& gradient) {
                           gradient = -x - detail::filled(d, 10 * x.sum());
                           return detail::dot(x, gradient) / 2;
                         }};
  const auto learner = learned_from(soft_sum, 200, 1, [](Rng& rng) {
    const Vector z = normals(d, rng);
    return Vector(z - detail::filled(d, z.mean() * (1 - 1 / std::sqrt(1 + 10.0 * d))));
  });
  const Vector& stretches = learner.geometry.metric.stretches;
  expect_near(std::log(stretches.minCoeff()), -std::log(10.0 * d) / 2, 0.2);
  expect(learner.divergence < 0.01 * d && stretches.size() < 10);
}

TEST_CASE("a funnel's scales are learned", "[adapt]") {
  const plain::Funnel funnel{8};
  const Functor target{8, [&](const Vector& x, Vector& gradient) {
                         funnel.gradient(x, gradient);
                         return funnel.log_density(x);
                       }};
  const auto learner = learned_from(target, 400, 3, [](Rng& rng) {
    Vector x = normals(8, rng);
    x[0] *= 3;
    for (Index i = 1; i < 8; ++i) x[i] *= std::exp(x[0] / 2);
    return x;
  });
  expect(learner.divergence < 0.1);
  Index scaled = 0;
  for (const detail::Rule& rule : learner.geometry.change.rules) {
    if (rule.coordinate == 0) continue;
    expect_near(rule.log_scale(vector({4, 0, 0, 0, 0, 0, 0, 0})) -
                    rule.log_scale(vector({-4, 0, 0, 0, 0, 0, 0, 0})),
                4, 0.4);
    ++scaled;
  }
  expect(scaled == 7);
}

TEST_CASE("a funnel that was learned the wrong way round is learned again", "[adapt]") {
  constexpr Index n = 10;  // pairs of a log variance and its variable
  const Functor pairs{2 * n, [](const Vector& x, Vector& gradient) {
                        for (Index i = 0; i < n; ++i) {
                          gradient[n + i] = -x[n + i] * std::exp(-x[i]);
                          gradient[i] = -x[i] / 4 - (1 + x[n + i] * gradient[n + i]) / 2;
                        }
                        return 0.0;  // no fit reads it
                      }};
  detail::ChangeOfVariables reversed;
  for (Index i = 1; i < n; ++i) reversed.rules.push_back({n + i, 0, {{i, 0, 2, 0.5}}});
  reversed.rules.push_back({0, 0, {{n, 0, 2.5, 0, -0.3}}});
  const auto draw = [](Rng& rng) {
    Vector x = normals(2 * n, rng);
    for (Index i = 0; i < n; ++i) x[n + i] *= std::exp((x[i] *= 2) / 2);
    return x;
  };
  expect(learned_from(pairs, 400, 4, draw, reversed).divergence < 0.1);
}

}  // namespace
}  // namespace support
