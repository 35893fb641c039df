#include "support/support.hpp"

namespace support {
namespace {

/// The mean of x^2 over a chain, with its error.
template <class Kernel, class Generator>
Statistics second_moment(const Kernel& kernel, Generator generator, Index steps = 40'000) {
  auto state = kernel.start(detail::filled(kernel.dimension(), 0.5));
  Matrix squares(steps, 1);
  for (Index k = 0; k < steps; ++k) {
    kernel.step(state, generator);
    squares(k) = state.position()[0] * state.position()[0];
  }
  return statistics(squares);
}

/// A user's own proposal, as in docs/tasks/kernels.md.
struct TamedMala {
  std::optional<double> step_size{};

  static constexpr Derivatives needs = Derivatives::gradient;
  static constexpr double scaling_exponent = 1.0 / 3;
  static constexpr double optimal_acceptance = 0.574;

  template <class S>
  using Gaussian = IsotropicGaussian<S>;

  static void build(const auto& at, double h, auto& q) {
    q.set(at, {.f = h / 2 / (1 + h * at.gradient.norm()), .variance = h});
  }
};

TEST_CASE("kernels leave the target invariant, and the unadjusted one has its known bias",
          "[kernels][slow]") {
  const Product target{2, theory::gaussian};
  const MetropolisHastings mala(target, Mala{.step_size = 1});
  const MetropolisHastings fast(target, Fmala{.step_size = 1});
  for (const Statistics& s :
       {second_moment(fast, Rng(1)), second_moment(fast, std::mt19937(1)),
        second_moment(MetropolisHastings(target, TamedMala{1.5}), Rng(1)),
        second_moment(Mixture(Mixture(fast, mala), MetropolisHastings(target, Rwm{}), 0.7),
                      Rng(1))}) {
    expect_near(s.mean, 1, 4 * s.mcse_mean);
  }
  const Statistics ula = second_moment(Unadjusted(target, Mala{.step_size = 1}), Rng(1));
  expect_near(ula.mean, 4.0 / 3, 4 * ula.mcse_mean);
  expect(std::abs(ula.mean - 1) > 4 * ula.mcse_mean,
         "without the accept step the test above fails");
  expect_error([&] { Mixture(mala, fast, 1.5); }, "probability");
}

TEST_CASE("fMALA is exact where A is indefinite or singular", "[kernels][slow]") {
  // With this preconditioner A = 1 - e^x / 3, which changes sign in the bulk of the target.
  const Product target{1, [](double x) {
                         const double e = std::exp(x);
                         return theory::Jet{2 * x - e, 0, -e, 0, 0, 0};  // no drift, for long jumps
                       }};
  const Statistics s =
      second_moment(MetropolisHastings(target, Fmala{.step_size = 4}), Rng(1), 200'000);
  expect_near(s.mean, 0.8236806608528794, 4 * s.mcse_mean);

  const MetropolisHastings singular(Product{1, theory::gaussian}, Fmala{.step_size = 12});
  auto state = singular.start(vector({1}));
  Rng rng(1);
  expect(singular.step(state, rng).rejection == Rejection::degenerate_proposal);
  expect(singular.log_acceptance_ratio(vector({1}), vector({2})) == -inf);
}

template <class P>
void check_faults(int levels) {
  for (int level = 0; level < levels; ++level) {
    for (const double fault : {nan, inf, -inf}) {
      const Product target{1, [=](double x) {
                             theory::Jet jet = theory::gaussian(x);
                             if (x > 0.5) jet[level] = fault;
                             return jet;
                           }};
      const MetropolisHastings kernel(target, P{.step_size = 1});
      auto state = kernel.start(vector({0}));
      Rng rng(1);
      int counted = 0;
      bool sound = true;
      for (int k = 0; k < 200; ++k) {
        const StepInfo info = kernel.step(state, rng);
        counted += info.rejection == (level == 0 ? Rejection::non_finite_density
                                                 : Rejection::non_finite_derivative)
                       ? 1
                       : 0;
        sound = sound && state.position()[0] <= 0.5 && info.acceptance_probability >= 0 &&
                info.acceptance_probability <= 1;
      }
      expect(sound && counted > 10);
      expect_error([&] { kernel.start(vector({1})); },
                   std::array{"log density", "gradient", "Hessian", "Laplacian"}[level]);
    }
  }
}

TEST_CASE("a value that is not finite is a rejection with a reason", "[kernels]") {
  check_faults<Mala>(2);
  check_faults<Fmala>(4);
  check_faults<Moma>(4);
  check_faults<Boma>(4);
}

TEST_CASE("a kernel names a bad step, size or start", "[kernels]") {
  const Product target{2, theory::gaussian};
  for (const double h : {0.0, -1.0, nan, inf})
    expect_error([&] { MetropolisHastings(target, Mala{h}); }, "step size");
  expect_error(
      [&] {
        MetropolisHastings(target, Mala{}, precision(vector({1, 1, 1})));
      },
      "preconditioner has dimension 3");
  expect_error([&] { MetropolisHastings(Product{0, theory::gaussian}, Mala{}); }, "dimension is 0");
  expect_error([&] { MetropolisHastings(target, Mala{}).start(vector({1})); }, "size 1");
  expect_error([&] { MetropolisHastings(target, Mala{}).start(vector({1, nan})); }, "coordinate 1");
}

TEST_CASE("an unadjusted chain that blows up stops and says so", "[kernels]") {
  const Unadjusted kernel(Product{1, theory::double_well}, Fmala{.step_size = 1});
  auto state = kernel.start(vector({20}));
  Rng rng(1);
  for (int k = 0; k < 20; ++k) kernel.step(state, rng);
  expect(state.diverged() && std::isfinite(state.position()[0]) &&
         kernel.step(state, rng).rejection != Rejection::none);
}

TEST_CASE("a step evaluates the target once, and a changed kernel brings its state up to date",
          "[kernels]") {
  int calls = 0;
  const Product target{1, [&](double x) { return ++calls, theory::double_well(x); }};
  MetropolisHastings kernel(target, Fmala{});
  auto state = kernel.start(vector({0.3}));
  Rng rng(1);
  calls = 0;
  for (int k = 0; k < 10; ++k) kernel.step(state, rng);
  expect(calls == 4 * 10, "one call of each of the four members");

  kernel.set_step_size(0.2);
  kernel.set_preconditioner(precision(vector({3})));
  kernel.set_target(Product{1, skewed});
  auto fresh = kernel.start(state.position());
  Rng same = rng;
  expect(kernel.step(state, rng).acceptance_probability ==
         kernel.step(fresh, same).acceptance_probability);
}

template <class Kernel>
long allocations_in_steps(const Kernel& kernel) {
  Rng rng(1);
  auto state = kernel.start(normals(kernel.dimension(), rng));
  const long before = allocations;
  for (int k = 0; k < 20; ++k) kernel.step(state, rng);
  return allocations - before;
}

TEST_CASE("diagonal and banded steps do not allocate", "[kernels]") {
  const Product well{37, theory::double_well};
  const Banded<1> q = tridiagonal(37, 2, -0.9);
  const auto wide = stored_as<Banded<2>>(to_matrix(q));
  expect(allocations_in_steps(MetropolisHastings(well, Boma{})) == 0);
  expect(allocations_in_steps(MetropolisHastings(well, GaussianMatched<Fmala>{})) == 0);
  expect(allocations_in_steps(MetropolisHastings(well, Fmala{.step_size = 30}, precision(q))) == 0,
         "indefinite");
  expect(allocations_in_steps(MetropolisHastings(models::Gaussian(q), Mala{}, precision(q))) == 0);
  expect(allocations_in_steps(
             MetropolisHastings(models::Gaussian(wide), Fmala{}, precision(wide))) == 0);
  const Dense dense = stored_as<Dense>(to_matrix(q));
  expect(allocations_in_steps(
             MetropolisHastings(models::Gaussian(dense), Boma{}, precision(dense))) > 0,
         "the counter works");
}

}  // namespace
}  // namespace support
