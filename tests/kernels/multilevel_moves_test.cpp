#include "support/multilevel.hpp"

namespace support {
namespace {

using detail::MultilevelState;
using MultilevelMove = std::function<void(MultilevelState&, Rng&)>;

/// From exact draws, the largest mean change that a move makes to a hyperparameter, the log
/// likelihood, a few unknowns or their squares, in standard errors. Infinite if the move hardly
/// ever moves.
double largest_drift(Classes& classes, const MultilevelMove& move) {
  constexpr int replicates = 2000;
  const auto features = [&](const MultilevelState& state) {
    std::vector<double> all(state.theta.data(), state.theta.data() + state.theta.size());
    for (const Index j : {0, 1, 2, 7, 10, 25, 40, 47}) all.push_back(state.x[j]);
    for (std::size_t k = 0, n = all.size(); k < n; ++k) all.push_back(all[k] * all[k]);
    all.push_back(classes.likelihood(state.theta, state.x, {}));
    return vector(all);
  };
  Rng rng(1);
  std::vector<std::array<double, 2>> sums;
  int moved = 0;
  for (int replicate = 0; replicate < replicates; ++replicate) {
    MultilevelState state = classes.draw(rng);
    const Vector before = features(state);
    move(state, rng);
    const Vector change = detail::plus_scaled(features(state), -1, before);
    if (std::abs(state.fit - classes.likelihood(state.theta, state.x, {})) > 1e-6) return inf;
    moved += detail::dot(change, change) > 0 ? 1 : 0;
    sums.resize(change.size());
    for (Index k = 0; k < change.size(); ++k)
      sums[k] = {sums[k][0] + change[k], sums[k][1] + square(change[k])};
  }
  double worst = moved > replicates / 2 ? 0 : inf;
  for (const auto& [total, squares] : sums)
    worst = largest({worst, squares > 1e-20 ? std::abs(total) / std::sqrt(squares) : 0});
  return worst;
}

void expect_invariance(Classes& classes, const MultilevelMove& move) {
  classes.tilt = 0;
  expect_near(largest_drift(classes, move), 0, 4);
  classes.tilt = 1;
  const double broken = largest_drift(classes, move);
  expect(broken > 6 && broken < inf, "a wrong prior must show");
}

TEST_CASE("groups are put into nests, each as long as it can be", "[kernels]") {
  const auto nests_of = [](const std::vector<std::vector<int>>& levels) {
    std::vector<detail::Grouping> groups;
    groups.reserve(levels.size());
    for (const std::vector<int>& own : levels)
      groups.push_back({1 + *std::max_element(own.begin(), own.end()), {}, {}, own});
    std::string text;
    for (const detail::Nest& nest : detail::find_nests(groups)) {
      for (const detail::Nest::Tier& tier : nest.tiers) text += std::to_string(tier.group);
      text += ' ';
    }
    return text;
  };
  const std::vector<int> rows{0, 0, 1, 1}, columns{0, 1, 0, 1}, cells{0, 1, 2, 3};
  expect(nests_of({}) == " " && nests_of({rows, cells}) == "10 " &&
         nests_of({rows, rows}) == "01 ");
  expect(nests_of({rows, columns}) == "0 1 " && nests_of({rows, columns, cells}) == "20 21 ");
}

TEST_CASE("a nest's marginal density is that of the dense Gaussian", "[kernels]") {
  Classes classes(true);
  Rng rng(2);
  const MultilevelState given = classes.draw(rng);
  const detail::MultilevelModel& model = classes.model;
  const detail::CrossProducts statistics(model, /*crossed=*/true);
  detail::GaussianBlock block(model, classes.nests[0], statistics);
  block.condition_on(given.x, rng);
  Vector raters = detail::filled(model.unknowns());
  std::copy_n(&given.x[model.groups[2].first_unknown[0]], 3,
              &raters[model.groups[2].first_unknown[0]]);
  const Vector residuals = tabulate(Classes::rows, [&](double i) {
    return classes.y[std::lround(i)] - classes.eta(std::lround(i), raters);
  });

  const auto discrepancy = [&](const Vector& theta) {
    Dense covariance(Classes::rows);
    double total = model.prior(0, theta[0]) + std::log(theta[0]);
    std::array<Vector, 2> factors;
    for (const int g : {0, 1}) {
      const detail::Grouping& group = model.groups[g];
      group.factor(theta, factors.at(g));
      for (Index k = 0; k < std::ssize(group.parameters); ++k) {
        const double value = theta[group.parameters[k]];
        total +=
            model.prior_of(group, k, value) + std::log(group.is_sd(k) ? value : 1 - value * value);
      }
    }
    covariance.for_each_entry([&](Index i, Index j, Index at) {
      double sum = (i == j ? square(theta[0]) : 0) + classes.design(i, 0) * classes.design(j, 0) +
                   classes.design(i, 1) * classes.design(j, 1);
      for (const int g : {0, 1}) {
        const detail::Grouping& group = model.groups[g];
        const Index k = group.terms(), level = group.level[i];
        for (Index ab = 0; ab < k * k; ++ab) {
          sum += classes.design(i, group.first_unknown[ab / k] + level) *
                 classes.design(j, group.first_unknown[ab % k] + level) *
                 detail::dot(&factors.at(g)[ab / k * k], &factors.at(g)[ab % k * k], k);
        }
      }
      covariance.values()[at] = sum;
    });
    Vector root = detail::filled(Classes::rows * Classes::rows), whitened = residuals, point;
    covariance.for_each_entry([&](Index i, Index j, Index at) {
      root[j * Classes::rows + i] = root[i * Classes::rows + j] = covariance.values()[at];
    });
    total -= detail::small::factorise(root.data(), Classes::rows, Classes::rows);
    detail::small::solve_forward(root.data(), Classes::rows, Classes::rows, whitened.data());
    return block.enter(theta, point) - total + detail::dot(whitened, whitened) / 2;
  };
  Vector other = given.theta;
  detail::scale(other, 0.6);
  other[model.groups[1].parameters[1]] = 1e-9;
  expect_near(discrepancy(given.theta), discrepancy(other), 1e-8);
}

TEST_CASE("a Gaussian nest's collapsed moves and exact draws keep the posterior",
          "[kernels][slow]") {
  Classes classes(true);
  for (const detail::Nest& nest : classes.nests) {
    const Index d = detail::GaussianBlock::dimension(classes.model, nest);
    Rng other(3);
    const Vector points = 0.7 * normals(200 * d, other);
    const detail::StudentMixture mixture =
        detail::fit_mixture({points.data(), points.data() + points.size()}, d, 2);
    expect(mixture.components() == 2);
    detail::MarginalSampler slices(d, 1, 1);
    detail::MixtureMoves moves;
    for (const bool by_mixture : {false, true}) {
      expect_invariance(classes, [&](MultilevelState& state, Rng& rng) {
        const detail::CrossProducts statistics(classes.model, /*crossed=*/true);
        detail::GaussianBlock block(classes.model, nest, statistics);
        block.condition_on(state.x, rng);
        Vector point;
        double level = block.enter(state.theta, point);
        const auto density = [&](const Vector& at) { return block.log_density(at); };
        if (by_mixture) {
          moves.begin(mixture, point, level);
          moves.propose_independently(density, rng);
          moves.slice(density, rng);
        } else {
          slices.run(density, point, level, /*adapt=*/false, rng);
        }
        block.draw(point, state, rng);
      });
    }
  }
}

TEST_CASE("a level's Langevin step is always accepted under a Gaussian", "[kernels]") {
  Classes classes(true);
  Rng rng(4);
  MultilevelState state = classes.draw(rng);
  detail::RowLikelihoods rows;
  rows.evaluate(classes.model, state);
  for (const detail::Nest& nest : classes.nests) {
    detail::LevelUpdates updates(classes.model, nest);
    for (const double error : {1, 3}) {
      updates.approximate(detail::filled(Classes::rows, error / square(state.theta[0])),
                          vector({1, 0, 0, 1}));
      expect(updates.prepare(state.theta));
      double least = 1;
      for (Index k = 0; k < 10 * updates.tiers(); ++k)
        least = std::min(least, updates.update(k % updates.tiers(), 0.7, state, rows, rng));
      expect(error == 1 ? least > 1 - 1e-9 : least < 0.95);
    }
  }
}

TEST_CASE("Langevin steps for each level keep a binary model's posterior", "[kernels][slow]") {
  Classes classes(false);
  for (const detail::Nest& nest : classes.nests) {
    detail::LevelUpdates updates(classes.model, nest);
    updates.approximate(detail::filled(Classes::rows, 0.15), vector({1, 0, 0, 1}));
    expect_invariance(classes, [&](MultilevelState& state, Rng& rng) {
      detail::RowLikelihoods rows;
      rows.evaluate(classes.model, state);
      updates.prepare(state.theta);
      for (Index t = 0; t < updates.tiers(); ++t) updates.update(t, 0.8, state, rows, rng);
    });
  }
}

TEST_CASE("centred moves keep the posterior", "[kernels][slow]") {
  Classes classes(true);
  detail::CentredUpdates updates(classes.model);
  expect_invariance(classes, [&](MultilevelState& state, Rng& rng) {
    updates.update_family(state, /*adapt=*/false, rng);
    updates.update_groups(state, /*adapt=*/false, rng);
  });
}

TEST_CASE("a joint trajectory keeps the posterior, and its gradient is right", "[kernels][slow]") {
  Classes classes(false);
  detail::JointTrajectory trajectory(classes.model);
  const Index n = trajectory.shared();
  detail::JointTrajectory::Mass mass{detail::filled(n * n, 0.1),
                                     detail::filled(trajectory.dimension(), 2)};
  for (Index j = 0; j < n; ++j) mass.root[j * n + j] = 4;
  expect_invariance(classes, [&](MultilevelState& state, Rng& rng) {
    trajectory.run(state, mass, 0.25, 6, {}, rng);
  });
  Rng rng(5);
  MultilevelState state = classes.draw(rng);
  for (int k = 0; k < 10; ++k)
    expect(trajectory.run(state, mass, 0.002, 200, {}, rng).acceptance_probability > 0.999);
}

}  // namespace
}  // namespace support
