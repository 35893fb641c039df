#include "support/latent.hpp"

namespace support {
namespace {

TEST_CASE("a surface has no mean or slope over the rows, and a variance of 1 at sds of 1",
          "[latent]") {
  const Index n = 200;
  const Vector x = wiggle(n, 2), z = 3 * wiggle(n, 5);
  for (const bool isotropic : {false, true}) {
    const latent::Model model(
        latent::poisson(some_counts(n)),
        {latent::surface({"x", x}, {"z", z}, {.isotropic = isotropic, .linear = false})});
    const Index sds = isotropic ? 1 : 2, size = model.dimension() - sds;
    const latent::Model prior = model.without_responses(std::vector(n, true));
    const Matrix precision = field_precision(prior, detail::filled(sds), detail::filled(size));
    double variance = 0;
    for (Index j = 0; j < size; ++j) {
      const Vector eta = reported(model, detail::unit_vector(sds + size, sds + j)).tail(n);
      for (const double product : {eta.sum(), eta.dot(x), eta.dot(z)})
        expect_near(product, 0, 1e-8);
      expect_near(precision(j, j), 1, 1e-9);
      variance += eta.squaredNorm() / n;
    }
    expect_near(variance, 1, 1e-9);
    // The density of x = 0 has the determinant, which must be that of the precision.
    const Vector theta = wiggle(sds) + detail::filled(sds, 0.3);
    const Matrix other = field_precision(prior, theta, detail::filled(size));
    expect_near(field_density(prior, theta, detail::filled(size)) -
                    field_density(prior, detail::filled(sds), detail::filled(size)),
                other.diagonal().array().log().sum() / 2 - (theta.array().exp() - 1).sum(), 1e-8);
  }
}

}  // namespace
}  // namespace support
