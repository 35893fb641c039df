// Everyday models, written as a user would, on data simulated from them. Each must mix by default
// and find what made its data. The other two are in multilevel_test.cpp.
#include "support/mixing.hpp"

namespace support {
namespace {

using Indices = std::vector<int>;
using Truth = std::vector<std::pair<std::string, double>>;

auto normal(double sd) {
  return [sd](auto x) { return lpdf::normal(x, 0.0, sd); };
}

template <class Model>
void expect_recovery(const Model& model, const Truth& truth) {
  const std::vector<std::string> names = model.names();
  std::vector<Index> kept;
  for (const auto& [name, value] : truth)
    kept.push_back(std::find(names.begin(), names.end(), name) - names.begin());
  const Summary summary = sample(model, {.chains = 2, .draws = 3000, .keep = kept}).summary();
  INFO(summary);
  expect(mixes(summary));
  for (const auto& [name, value] : truth)
    expect_near(summary[name].mean, value, 4 * summary[name].sd);
}

TEST_CASE("volatility with leverage", "[posteriors]") {
  constexpr Index n = 1500;
  Rng rng(1);
  const Vector e = normals(n, rng);
  const Vector w = normals(n, rng);
  Vector path = detail::filled(n + 1, -0.5);
  for (Index t = 0; t < n; ++t)
    path[t + 1] = -0.5 + 0.95 * (path[t] + 0.5) + 0.25 * (-0.6 * e[t] + 0.8 * w[t]);
  const Vector y = (path.head(n) / 2).array().exp() * e.array();

  const auto theta =
      Parameters().real("mu").interval("phi", -1, 1).positive("sigma").interval("rho", -1, 1);
  const auto model = hierarchical(theta, [&](const Vector& t) {
    const auto day = [mu = t[0], phi = t[1], s = t[2], rho = t[3]](auto x, auto next, auto r) {
      const auto shock = r * exp(-x / 2);
      return -(x + square(shock) +
               square((next - mu - phi * (x - mu)) / s - rho * shock) / (1 - rho * rho)) /
             2;
    };
    const double spread = t[2] / std::sqrt(1 - t[1] * t[1]);
    return sum_of_terms<Banded<1>>(
        n + 1, windows<2>(day, y),
        site(0, [mu = t[0], spread](auto x) { return lpdf::normal(x, mu, spread); }),
        constant(-n * std::log(t[2] * std::sqrt(1 - t[3] * t[3])) - t[0] * t[0] / 2 - t[2] +
                 19 * std::log1p(t[1]) + std::log1p(-t[1])));
  });
  expect_recovery(
      model, {{"mu", -0.5}, {"phi", 0.95}, {"sigma", 0.25}, {"rho", -0.6}, {"x[701]", path[700]}});
}

TEST_CASE("BYM2", "[posteriors]") {
  constexpr Index side = 14;
  constexpr Index n = side * side;
  std::vector<Edge> borders;
  Matrix laplacian = Matrix::Identity(n, n) * 1e-6;
  for (Index i = 0; i < n; ++i) {
    for (const Index j : {i % side > 0 ? i - 1 : -1, i - side}) {
      if (j < 0) continue;
      borders.emplace_back(i, j);
      laplacian(i, j) = laplacian(j, i) = -1;
      for (const Index k : {i, j}) laplacian(k, k) += 1;
    }
  }
  Rng rng(2);
  const Vector smooth =
      precision(stored_as<Sparse>(laplacian)).root_covariance_times(normals(n, rng));
  const Vector risk = 3 + 0.5 * (std::sqrt(0.6) * (smooth.array() - smooth.mean()) / 0.78 +
                                 std::sqrt(0.4) * normals(n, rng).array());
  Vector cases = detail::filled(n);
  for (Index i = 0; i < n; ++i) {
    for (double waited = 0; (waited -= std::log(uniform(rng))) < std::exp(risk[i]);) cases[i] += 1;
  }

  Unknowns u;
  const Block eta = u.add("eta", n);
  const Block field = u.add("field", n);  // its level is the intercept
  const auto model =
      hierarchical(Parameters().positive("sd").interval("mix", 0, 1), [&](const Vector& t) {
        const double noise = t[0] * std::sqrt(1 - t[1]);
        const double step = t[0] * std::sqrt(t[1]) / 0.78;  // that scales this lattice's field
        return sum_of_terms(
            u, term::each([](auto e, auto y) { return lpdf::poisson_log(y, e); }, eta, cases),
            term::each([=](auto e, auto f) { return lpdf::normal(e, f, noise); }, eta, field),
            edges(field, borders, [=](auto a, auto b) { return -square((a - b) / step) / 2; }),
            constant(-(n - 1) * std::log(step) - t[0]));
      });
  expect_recovery(model, {{"sd", 0.5}, {"mix", 0.6}, {"eta[40]", risk[39]}});
}

TEST_CASE("a seasonal series", "[posteriors]") {
  constexpr Index n = 200;
  Rng rng(3);
  Vector level = 0.2 * normals(n, rng);
  Vector season = 0.1 * normals(n, rng);
  season.head(3) = vector({1, -2, 0.5});
  for (Index t = 1; t < n; ++t) level[t] += level[t - 1];
  for (Index t = 3; t < n; ++t) season[t] -= season.segment(t - 3, 3).sum();
  const Vector y = level + season + 0.4 * normals(n, rng);

  Unknowns u;
  const Block m = u.add("level", n);
  const Block s = u.add("season", n);
  const auto model = hierarchical(Parameters().positive("sd", 3), [&](const Vector& sd) {
    return sum_of_terms(
        u,
        term::each([f = normal(sd[0])](auto a, auto b, auto v) { return f(v - a - b); }, m, s, y),
        windows<2>([f = normal(sd[1])](auto a, auto b) { return f(b - a); }).over(m),
        windows<4>([f = normal(sd[2])](auto a, auto b, auto c, auto d) {
          return f(a + b + c + d);
        }).over(s),
        constant(-sd.sum()));
  });
  expect_recovery(model,
                  {{"sd[1]", 0.4}, {"sd[2]", 0.2}, {"sd[3]", 0.1}, {"season[100]", season[99]}});
}

TEST_CASE("a local linear trend", "[posteriors]") {
  constexpr Index n = 400;
  Rng rng(4);
  Vector state = normals(2 * n, rng);  // the level and the slope at each time
  for (Index t = 2; t < 2 * n; t += 2) {
    state[t] = state[t - 2] + state[t - 1] + 0.5 * state[t];
    state[t + 1] = state[t - 1] + 0.1 * state[t + 1];
  }
  Vector y = 0.6 * normals(n, rng);
  for (Index t = 0; t < n; ++t) y[t] += state[2 * t];

  const auto model = hierarchical(Parameters().positive("sd", 3), [&](const Vector& sd) {
    return sum_of_terms<Banded<2>>(
        2 * n, sites([f = normal(sd[0])](auto level, auto v) { return f(v - level); }, y).stride(2),
        windows<3>([f = normal(sd[1])](auto level, auto slope, auto next) {
          return f(next - level - slope);
        }).stride(2),
        windows<3>(
            [f = normal(sd[2])](auto slope, auto /*level*/, auto next) { return f(next - slope); })
            .stride(2)
            .over(1, n - 1),
        constant(-sd.sum()));
  });
  expect_recovery(model, {{"sd[1]", 0.6}, {"sd[2]", 0.5}, {"sd[3]", 0.1}, {"x[402]", state[401]}});
}

TEST_CASE("the Rasch model", "[posteriors]") {
  Rng rng(5);
  const Vector abilities = 1.2 * normals(80, rng);
  const Vector difficulties = normals(12, rng);
  Indices person;
  Indices item;
  std::vector<bool> correct;
  for (int k = 0; k < 80 * 12; ++k) {
    correct.push_back(uniform(rng) < logistic(abilities[person.emplace_back(k / 12)] -
                                              difficulties[item.emplace_back(k % 12)]));
  }

  Unknowns u;
  const Block ability = u.add("ability", 80);
  const Block difficulty = u.add("difficulty", 12);
  const auto model = hierarchical(Parameters().positive("sd"), [&](const Vector& sd) {
    return sum_of_terms(
        u,
        term::each([](auto a, auto d, auto y) { return lpdf::bernoulli_logit(y, a - d); },
                   ability[person], difficulty[item], correct),
        term::each(normal(sd[0]), ability), term::each(normal(3), difficulty), constant(-sd[0]));
  });
  expect_recovery(model,
                  {{"sd", 1.2}, {"ability[7]", abilities[6]}, {"difficulty[3]", difficulties[2]}});
}

TEST_CASE("thirty sds match their posteriors by quadrature", "[posteriors]") {
  constexpr Index groups = 30;
  constexpr Index each = 12;
  Rng rng(6);
  Vector y = normals(groups * each, rng);
  for (Index i = 0; i < y.size(); ++i) y[i] *= 1 + static_cast<double>(i % groups) / 10;
  Indices group(y.size());
  for (int i = 0; i < y.size(); ++i) group[i] = i % static_cast<int>(groups);
  const auto model = hierarchical(Parameters().positive("sd", groups), [&](const Vector& sd) {
    return sum_of_terms<Banded<1>>(
        y.size(),
        sites([](auto x, auto s, auto v) { return lpdf::normal(x, 0.0, s) - square(v - x) / 2; },
              sd(group), y),
        constant(-sd.sum()));
  });
  std::vector<Index> kept(groups);
  std::iota(kept.begin(), kept.end(), 0);
  const Summary summary = sample(model, {.chains = 2, .draws = 5000, .keep = kept}).summary();
  INFO(summary);
  for (Index g = 0; g < groups; ++g) {
    const double squares = y(Eigen::seqN(g, each, groups)).squaredNorm();
    std::array<double, 2> sums{};
    for (int k = 0; k < 2000; ++k) {
      const double s = (k + 0.5) / 100;
      const double weight =
          std::exp(-s - each * std::log1p(s * s) / 2 - squares / (2 * (1 + s * s)));
      sums = {sums[0] + weight, sums[1] + weight * s};
    }
    expect_near(summary.rows[g].mean, sums[1] / sums[0], 4 * summary.rows[g].mcse_mean);
    expect(summary.rows[g].ess_bulk > 500);
  }
}

}  // namespace
}  // namespace support
