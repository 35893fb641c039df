#include "plain_models.hpp"
#include "support/mixing.hpp"

namespace support {
namespace {

/// Compares a recording from one point with the function itself at others, and says if it replays.
bool replays_rightly(Index d, const Density& density, double spread = 1) {
  const auto target = autodiff(d, density);
  Rng rng(1);
  const detail::Traced<> traced(
      [&](const Vector& x, detail::Tape* tape) { return target.trace(x, tape); }, normals(d, rng));
  for (int k = 0; k < 10; ++k) {
    Vector x = normals(d, rng), expected;
    detail::scale(x, spread);
    Evaluation<Diagonal> at{0, Vector(d), {}, {}};
    traced.evaluate(x, Derivatives::gradient, Diagonal(), nullptr, at);
    const double level = target.log_density(x);
    expect_near(at.log_density, level, 1e-11 * std::min(1e300, 1 + std::abs(level)));
    target.gradient(x, expected);
    if (std::isfinite(level)) expect_near(relative_error(at.gradient, expected), 0, 1e-11);
  }
  return traced.replays();
}

/// The sum of term(x[i], x[j], i) over shuffled pairs.
Density over_pairs(const std::function<Var(const Var&, const Var&, double)>& term) {
  return [term](const VarVector& x) {
    const std::vector<Index> partner = plain::shuffled(x.size());
    Var total = 0;
    for (Index i = 0; i < x.size(); ++i) total += term(x[i], x[partner[i]], static_cast<double>(i));
    return total;
  };
}

TEST_CASE("a replay gives the function's own value and gradient", "[models]") {
  Rng rng(2);
  const plain::Volatility path{normals(301, rng)};
  const Vector y = normals(70, rng);
  expect(replays_rightly(304, [&](const VarVector& x) { return path.log_density(x); }));
  expect(replays_rightly(203, over_pairs([](const Var& a, const Var& b, double i) {
                           return exp(a - i / 100) * (b + 2) + log1p(0.5 * a * a) / (3 + sin(b)) +
                                  pow(a * b, 3) + (a + 1) * (a + 2) + tanh(a - b) + abs(b);
                         })));
  expect(replays_rightly(203, over_pairs([](const Var& a, const Var& b, double i) {
                           return lpdf::poisson_log(i, a) + lpdf::student_t(a, 4, 0, exp(b)) +
                                  lpdf::bernoulli_probit(1, a + b) + lpdf::beta(logistic(a), 2, 3) +
                                  log_sum_exp(a, b);
                         })));
  // Long sums inside functions, and a sum that is used many times.
  expect(replays_rightly(150, [&](const VarVector& x) {
    const Var mean = x.sum() / 150;
    Var total = log_sum_exp(x), running = 0;
    for (Index i = 0; i < 70; ++i) {
      Var eta = 0;
      for (Index j = 0; j < 100; j += 1 + i % 2) eta += y[(i + j) % 70] * x[j];
      total += square(eta - mean) + x[i] * mean;
    }
    for (Index i = 0; i < 5; ++i) total -= square(running += x[i]);
    return total;
  }));
}

TEST_CASE("a function that branches on a value is still right", "[models]") {
  const auto huber = [](const Var& a, const Var& b, double /*i*/) {
    return abs(a - b) < 1 ? -square(a - b) / 2 : 0.5 - abs(a - b);
  };
  expect(!replays_rightly(200, over_pairs(huber)));
  expect(!replays_rightly(200, over_pairs([](const Var& a, const Var& b, double /*i*/) {
                            return std::floor(a.value()) * b * b;
                          })));
  // These comparisons come out otherwise only at some of the wider points.
  expect(replays_rightly(200, over_pairs([](const Var& a, const Var& b, double /*i*/) {
                           return a > 9 ? a * b : -a * a;
                         }),
                         3.5));
  expect(replays_rightly(200, over_pairs([](const Var& a, const Var& b, double /*i*/) {
                           return a < -9 ? Var(-inf) : a * b;
                         }),
                         3.5));
}

TEST_CASE("a sparse sweep gives the dense one's Hessian and Laplacian term", "[models]") {
  const auto target = autodiff(40, [](const VarVector& x) {
    return over_pairs([&](const Var& a, const Var& b, double i) {
      return exp(a * b / 4 + x[0] / 3) + square(a - i / 9) * sin(b);
    })(x);
  });
  Rng rng(1);
  const Vector x = normals(40, rng);
  Dense hessian(40);
  target.hessian(x, hessian);
  Sparse sigma = stored_as<Sparse>(to_matrix(hessian));
  const Vector entries = sigma.values();
  sigma.values() = normals(entries.size(), rng);
  Vector laplacian;
  target.laplacian(x, stored_as<Dense>(to_matrix(sigma)), laplacian);

  const detail::Traced<> traced(
      [&](const Vector& at, detail::Tape* tape) { return target.trace(at, tape); }, x);
  const detail::SymmetricColouring<> colouring(sigma.pattern());
  Evaluation<Sparse> at{0, Vector(40), Sparse(sigma.pattern()), Vector(40)};
  traced.evaluate(x, Derivatives::laplacian, sigma, &colouring, at);
  expect(colouring.colours().size() < 8);
  expect_near(relative_error(at.hessian.values(), entries), 0, 1e-13);
  expect_near(relative_error(at.laplacian, laplacian), 0, 1e-13);
}

}  // namespace
}  // namespace support
