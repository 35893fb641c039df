#include "support/multilevel.hpp"

namespace support {
namespace {

using detail::MultilevelState;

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
        least = std::min(
            least,
            updates.update(k % updates.tiers(), 0.7, state, rows, rng).acceptance_probability);
      expect(error == 1 ? least > 1 - 1e-9 : least < 0.95);
    }
  }
}

TEST_CASE("the non-centred density has the gradient that differences give", "[kernels]") {
  Classes classes(false);
  Rng rng(5);
  detail::NonCentred density(classes.model);
  Vector point;
  density.enter(classes.draw(rng), point);
  point[classes.model.unknowns()] *= -1;  // into the mirror image
  density.evaluate(point);
  const Vector gradient = density.gradient();
  for (Index i = 0; i < point.size(); ++i) {
    const auto at = [&](double step) {
      return density.evaluate(point + step * detail::unit_vector(point.size(), i));
    };
    expect_near(gradient[i], (at(1e-6) - at(-1e-6)) / 2e-6, 1e-3);
  }
}

}  // namespace
}  // namespace support
