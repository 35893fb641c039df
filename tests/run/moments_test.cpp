#include "support/support.hpp"

namespace support {
namespace {

/// The worst of two moments of the double well and of a skewed target, in Monte Carlo errors.
double worst_moment(
    const std::function<Fit(const detail::Evaluator<Diagonal>&, const Options&)>& on_product) {
  const Options options{.draws = 20'000,
                        .initial = detail::filled(3, 0.5),
                        .keep = Selection::none(),
                        .derived = {mean_power(1), mean_power(2)}};
  const Fit well =
      on_product(detail::Evaluator<Diagonal>(Product{3, theory::double_well}), options);
  const Fit skew = on_product(detail::Evaluator<Diagonal>(Product{3, skewed}), options);
  return largest({z_score(well, "m1", 0), z_score(well, "m2", 1.0417972964871558),
                  z_score(skew, "m1", 0.42278433509846713),
                  z_score(skew, "m2", 0.8236806608528794)});
}

template <class P>
void check_moments(P proposal) {
  INFO(detail::name_of(proposal));
  expect_near(worst_moment([&](const auto& target, const Options& options) {
                return sample(target, proposal, options);
              }),
              0, 4);

  // The inverse of this precision is [[3, 2, 1], [2, 4, 2], [1, 2, 3]] / 4. Sigma = I ignores it.
  const models::Gaussian correlated(tridiagonal(3, 2, -1), vector({1, 0, 0}));
  const Fit fit = sample(correlated, proposal,
                         {.adapt_preconditioner = false,
                          .derived = {{"square", [](const Vector& x) { return x[1] * x[1]; }},
                                      {"cross", [](const Vector& x) { return x[1] * x[2]; }}}});
  expect_near(
      largest({z_score(fit, "x[1]", 1), z_score(fit, "square", 1), z_score(fit, "cross", 0.5)}), 0,
      4);
}

TEST_CASE("every sampler recovers the moments of three targets", "[run][slow]") {
  check_moments(Rwm{});
  check_moments(Mala{});
  check_moments(Fmala{});
  check_moments(Moma{});
  check_moments(Boma{});
  check_moments(Gboma::gaussian_exact());
  check_moments(GaussianMatched<Fmala>{});
  check_moments(Trajectory<Mala>{});
  check_moments(Trajectory<GaussianMatched<Fmala>>{});
  check_moments(Trajectory<Moma>{});
  check_moments(Trajectory<Gboma>{});
  check_moments(Auto{});
}

/// fMALA's Gaussian, except that its density forgets the determinant.
template <class S>
struct ForgetfulGaussian : AffineGaussian<S> {
  using AffineGaussian<S>::AffineGaussian;
  static double log_peak(const Local<S>& /*at*/) { return 0; }
};

struct Forgetful : Fmala {
  template <class S>
  using Gaussian = ForgetfulGaussian<S>;
};

TEST_CASE("the test of moments fails for a broken sampler", "[run][slow]") {
  expect(worst_moment([](const auto& target, const Options& options) {
           return sample(MetropolisHastings(target, Forgetful{{0.5}}), options);
         }) > 8);
  expect(worst_moment([](const auto& target, const Options& options) {
           return sample(
               MetropolisHastings(target, Trajectory<Forgetful>{.step_size = 0.5, .length = 3}),
               options);
         }) > 8);
}

}  // namespace
}  // namespace support
