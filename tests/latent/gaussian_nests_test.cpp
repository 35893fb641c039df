#include "support/latent.hpp"

namespace support {
namespace {

constexpr Index rows_in_nests = 60;

latent::Model crossed_model(const latent::Family& family) {
  using namespace latent;
  return {family,
          {intercept(), linear("x", wiggle(rows_in_nests, 2)), group("a", cycle(rows_in_nests, 7)),
           group("b", cycle(rows_in_nests, 4))}};
}

/// The largest gap, in Monte Carlo errors, between the means from exact draws of `model` and from
/// MALA on `other`, which uses no cross products.
double gap_from_mala(const latent::Model& model, const latent::Model& other) {
  const Options options{.warmup = 500, .draws = 2000};
  const Fit fit = sample(model, options);
  expect_text(fit.sampler(), "exact draws");
  const Summary ours = fit.summary(),
                theirs = sample(other, Trajectory<GaussianMatched<Mala>>{}, options).summary();
  double worst = 0;
  for (const Statistics& own : ours.rows) {
    const Statistics& plain = theirs[own.name];
    worst = largest(
        {worst, std::abs(own.mean - plain.mean) / std::hypot(own.mcse_mean, plain.mcse_mean)});
  }
  return worst;
}

TEST_CASE("a Gaussian model with weights has exact draws", "[latent][slow]") {
  const latent::Family plain = latent::gaussian(wiggle(rows_in_nests));
  const latent::Model weighted =
      crossed_model(latent::weighted(plain, Vector(cycle(rows_in_nests, 5) / 1.5)));
  expect_near(gap_from_mala(weighted, weighted), 0, 4);
  expect(gap_from_mala(weighted, crossed_model(plain)) > 8);
}

TEST_CASE("a Gaussian model with Student's t priors has exact draws", "[latent][slow]") {
  const auto under = [](const latent::Prior& prior) {
    return crossed_model(latent::gaussian(wiggle(rows_in_nests)))
        .set_priors({"intercept", "beta_x"}, prior);
  };
  const latent::Model heavy = under(latent::prior::student_t(3, 0.4, 0.1));
  expect_near(gap_from_mala(heavy, heavy), 0, 4);
  expect(gap_from_mala(heavy, under(latent::prior::normal(0.4, 0.1))) > 8);
}

}  // namespace
}  // namespace support
