#include "support/reference.hpp"

namespace support {
namespace {

/// Runs the reference trajectories whose Hessian fits H and whose precision fits Q.
template <class H, class Q, bool AllSchemes = true>
int check_trajectories() {
  static const nlohmann::json cases = read_json(FMALA_TESTS_DIR "/reference/trajectories.json");
  const Vector x = vector(reference()["x"]);
  const Vector y = vector(reference()["y"]);
  int checked = 0;
  for (const auto& c : cases) {
    INFO(c.dump());
    const auto setting = narrowed_case<H, Q>(c);
    const auto run = [&]<class P>(const char* scheme, P base) {
      if (!setting || c["scheme"] != scheme) return;
      const MetropolisHastings kernel(
          setting->first, Trajectory<P>{base, c["h"].get<double>(), c["length"].get<Index>()},
          setting->second);
      expect_near(relative_error(kernel.end_point(x, y), vector(c["end"])), 0, 1e-9);
      expect_near(kernel.log_acceptance_ratio(x, y), c["log_ratio"],
                  1e-9 * std::abs(c["log_ratio"].get<double>()));
      ++checked;
    };
    run("mala", Mala{});
    run("fmala", Fmala{});
    if constexpr (AllSchemes) {
      run("moma", Moma{});
      run("boma", Gboma{});
      run("gboma", Gboma{.a = reference()["gboma_a"]});
    }
  }
  return checked;
}

TEST_CASE("every reference trajectory passes through every structure that holds it",
          "[proposals]") {
  expect(check_trajectories<Diagonal, Diagonal>() == 1 * 2 * 10);
  expect(check_trajectories<Banded<1>, Banded<1>, false>() == 2 * 3 * 4);
  expect(check_trajectories<Banded<2>, Banded<2>, false>() == 2 * 3 * 4);
  expect(check_trajectories<Sparse, Sparse, false>() == 3 * 4 * 4);
  expect(check_trajectories<Dense, Dense>() == 3 * 4 * 10);
}

/// The slope of log |log ratio| against log h, over a fixed time.
template <class P>
double trajectory_order(P base) {
  const auto sigma = precision(matrix(reference()["precisions"]["dense"]));
  MetropolisHastings kernel(reference_target("dense_softplus"), Trajectory<P>{base}, sigma);
  const Vector x = vector(reference()["x"]);
  const auto log_error = [&](double length) {
    kernel.set_step_size(1 / (length * length));
    kernel.set_length(length);
    return std::log(
        std::abs(kernel.log_acceptance_ratio(x, kernel.propose(x, vector(reference()["y"])))));
  };
  return (log_error(32) - log_error(64)) / std::log(4);
}

TEST_CASE("a trajectory keeps its scheme's order", "[proposals]") {
  expect_near(trajectory_order(Mala{}), 1, 0.05);
  expect_near(trajectory_order(Fmala{}), 2, 0.05);
  expect_near(trajectory_order(Moma{}), 2, 0.05);
  expect_near(trajectory_order(Gboma{}), 2, 0.05);
  expect_near(trajectory_order(Gboma::gaussian_exact()), 2, 0.05);
}

TEST_CASE("a trajectory of one step is the plain proposal, draw for draw", "[proposals]") {
  const Product target{3, skewed};
  const MetropolisHastings plain(target, Fmala{0.7});
  const MetropolisHastings single(target, Trajectory<Fmala>{.step_size = 0.7, .length = 1});
  auto a = plain.start(vector({0, 1, -1}));
  auto b = single.start(a.position());
  Rng first(1);
  Rng second(1);
  for (int k = 0; k < 50; ++k)
    expect(plain.step(a, first).acceptance_probability ==
           single.step(b, second).acceptance_probability);
}

TEST_CASE(
    "matched trajectories are always accepted on the preconditioner's Gaussian, at jittered "
    "lengths",
    "[proposals]") {
  const Diagonal q = detail::as_structure(vector({0.1, 1, 30}));
  const auto check = [&]<class P>(P /*scheme*/) {
    const MetropolisHastings kernel(models::Gaussian(q, vector({1, -2, 3})),
                                    Trajectory<GaussianMatched<P>>{.step_size = 0.8, .length = 11},
                                    precision(q));
    auto state = kernel.start(vector({0, 0, 3}));
    Rng rng(1);
    Matrix lengths(400, 1);
    double least = 1;
    const long before = allocations;
    for (Index k = 0; k < 400; ++k) {
      least = std::min(least, kernel.step(state, rng).acceptance_probability);
      lengths(k) = static_cast<double>(state.last_length());
    }
    expect(allocations == before);
    expect_near(least, 1, 1e-10);
    const Statistics s = statistics(lengths);
    expect_near(s.mean, 11, 4 * s.sd / 20);
    expect(s.sd > 1.5);
  };
  check(Mala{});
  check(Fmala{});
}

/// A user's own Gaussian, which knows nothing of trajectories.
template <class S>
struct PlainGaussian : private IsotropicGaussian<S> {
  using Base = IsotropicGaussian<S>;
  using Base::Base, Base::set, Base::draw, Base::log_peak, Base::distance2, Base::scale_variance;
  using typename Base::Geometry;
  void advance() = delete;
};

struct OwnMala : Mala {
  template <class S>
  using Gaussian = PlainGaussian<S>;
};

TEST_CASE("a user's own Gaussian follows the same trajectory", "[proposals]") {
  const Product target{2, skewed};
  const Vector x = vector({0.3, -1});
  const Vector y = vector({0.5, -0.8});
  expect_near(MetropolisHastings(target, Trajectory<OwnMala>{.step_size = 0.1, .length = 6})
                  .log_acceptance_ratio(x, y),
              MetropolisHastings(target, Trajectory<Mala>{.step_size = 0.1, .length = 6})
                  .log_acceptance_ratio(x, y),
              1e-13);
}

TEST_CASE("a trajectory that blows up stops early, and bad lengths are named", "[proposals]") {
  int calls = 0;
  const Product target{1, [&](double x) { return ++calls, theory::gaussian(x); }};
  const MetropolisHastings kernel(target, Trajectory<Mala>{.step_size = 5, .length = 1000});
  auto state = kernel.start(vector({1}));
  Rng rng(1);
  expect(kernel.step(state, rng).rejection == Rejection::non_finite_proposal && calls < 50 &&
         state.position()[0] == 1);
  expect(kernel.log_acceptance_ratio(vector({1}), vector({2})) == -inf);
  expect_error([&] { MetropolisHastings(target, Trajectory<Mala>{.length = 0}); }, "a length of 0");
}

}  // namespace
}  // namespace support
