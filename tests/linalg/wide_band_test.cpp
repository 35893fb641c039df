#include "support/support.hpp"

namespace support {
namespace {

#ifdef __SIZEOF_FLOAT128__
using Quadruple = __float128;
#else
using Quadruple = long double;
#endif

/// The textbook elimination of a band, in the given arithmetic.
template <class Real>
struct SerialBand {
  template <int B>
  explicit SerialBand(const Banded<B>& m) : d(m.dimension()), b(B), l((B + 1) * (d + B)) {
    m.for_each_entry([&](Index i, Index j, Index slot) { at(l, i, j) = m.values()[slot]; });
    for (Index j = 0; j < d; ++j) {
      log_determinant += std::log(static_cast<long double>(at(l, j, j)));
      for (Index k = j + 1; k <= j + b; ++k) {
        const Real multiplier = at(l, k, j) / at(l, j, j);
        for (Index i = k; i <= j + b; ++i) at(l, i, k) -= multiplier * at(l, i, j);
        at(l, k, j) = multiplier;
      }
    }
  }

  Real& at(std::vector<Real>& m, Index i, Index j) const {
    return m[std::min(i, j) * (b + 1) + std::abs(i - j)];
  }

  Vector solve(const Vector& given) {
    std::vector<Real> x(given.begin(), given.end());
    x.resize(d + b);
    for (Index j = 0; j < d; ++j) {
      for (Index i = j + 1; i <= j + b; ++i) x[i] -= at(l, i, j) * x[j];
    }
    Vector out(d);
    for (Index j = d - 1; j >= 0; --j) {
      x[j] /= at(l, j, j);
      for (Index i = j + 1; i <= j + b; ++i) x[j] -= at(l, i, j) * x[i];
      out[j] = static_cast<double>(x[j]);
    }
    return out;
  }

  /// Laid out as Banded::values().
  Vector selected_inverse() {
    std::vector<Real> z(l.size());
    Vector out(d * (b + 1));
    for (Index j = d - 1; j >= 0; --j) {
      at(z, j, j) = 1 / at(l, j, j);
      for (Index i = j + b; i >= j; --i) {
        for (Index k = j + 1; k <= j + b; ++k) at(z, i, j) -= at(l, k, j) * at(z, i, k);
        out[(i - j) * d + j] = static_cast<double>(at(z, i, j));
      }
    }
    return out;
  }

  Index d, b;
  std::vector<Real> l;
  long double log_determinant = 0;
};

template <int B>
void check_band(Index d, double coupling) {
  INFO("bandwidth " << B << ", dimension " << d);
  Rng rng(d);
  Banded<B> q(d);
  q.for_each_entry([&](Index i, Index j, Index at) {
    q.values()[at] = i == j ? 1 + uniform(rng) : coupling * (uniform(rng) - 0.9) / B;
  });
  SerialBand<double> serial(q);
  const Preconditioner<Banded<B>> sigma(q);
  const Vector x = normals(d, rng);
  expect_near(sigma.log_det_precision(), static_cast<double>(serial.log_determinant), 1e-10);
  expect_near(relative_error(sigma.covariance_times(x), serial.solve(x)), 0, 1e-13);
  Banded<B> selected;
  sigma.selected_covariance(selected);
  expect_near(relative_error(selected.values(), serial.selected_inverse()), 0, 1e-13);

  const Vector draw = sigma.root_covariance_times(x);
  Vector back;
  multiply(q, draw, back);
  expect_near(detail::dot(draw, back) / detail::dot(x, x), 1, 1e-13);
  detail::Scratch scratch;
  detail::simd::copy(d, sigma.uncolour(detail::simd::read(draw), scratch),
                     detail::simd::write(back));
  expect_near(relative_error(back, x), 0, 1e-13);

  for (const Index i : {Index{0}, d / 2, std::min<Index>(56, d - 1), d - 1}) {
    Banded<B> indefinite = q;
    indefinite(i, i) = -1e-3;
    expect(!Preconditioner<Banded<B>>(sigma).try_assign(indefinite));
  }
}

TEST_CASE("wide bands agree with the serial factorisation across chunks and tiles", "[linalg]") {
  for (const Index d : {1, 2, 55, 56, 57, 58, 59, 120, 121, 503, 504, 505, 506, 1016, 1100})
    check_band<2>(d, 1);
  for (const Index d : {3, 12, 130, 1013, 2100}) check_band<5>(d, 1);
  check_band<5>(1200, 1e-7);
  check_band<17>(90, 1);
}

TEST_CASE(
    "a long second-order random walk with little data is at least as accurate as by the serial way",
    "[linalg][slow]") {
  constexpr Index d = 100'000;
  for (const Index gap : {100, 1000, 5000}) {
    for (const double tau : {1.0, 37.3}) {
      INFO("an observation every " << gap << " points, precision " << tau);
      Banded<2> q(d);
      constexpr std::array<double, 3> weights{1, -2, 1};
      for (Index i = 0; i + 2 < d; ++i) {
        for (int a = 0; a < 3; ++a) {
          for (int b = 0; b <= a; ++b) q(i + a, i + b) += tau * weights[a] * weights[b];
        }
      }
      Rng rng(3);
      for (Index i = 17; i < d; i += gap) q(i, i) += 0.5 + uniform(rng);
      SerialBand<Quadruple> exact(q);
      SerialBand<double> serial(q);
      const Preconditioner<Banded<2>> sigma(q);
      Banded<2> selected;
      sigma.selected_covariance(selected);
      const Vector x = normals(d, rng);
      const Vector solution = exact.solve(x);
      const Vector inverse = exact.selected_inverse();
      const auto log_determinant = static_cast<double>(exact.log_determinant);
      expect_near(relative_error(sigma.covariance_times(x), solution), 0,
                  relative_error(serial.solve(x), solution));
      expect_near(relative_error(selected.values(), inverse), 0,
                  relative_error(serial.selected_inverse(), inverse));
      expect_near(sigma.log_det_precision(), log_determinant,
                  static_cast<double>(std::abs(serial.log_determinant - log_determinant)) + 1e-9);
    }
  }
}

TEST_CASE("a long tridiagonal draw that goes block by block has the density of its noise",
          "[linalg]") {
  for (const double ridge : {0.5, 0.01, 1e-7}) {
    constexpr Index d = 41'003;
    const Banded<1> q = tridiagonal(d, 2 + ridge, -1);
    const MetropolisHastings kernel(models::Gaussian(tridiagonal(d, 2 + 2 * ridge, -1)),
                                    Fmala{.step_size = 0.5}, precision(q));
    Rng rng(6);
    const Vector x = precision(q).root_covariance_times(normals(d, rng));
    const Vector noise = normals(d, rng);
    const double peak = kernel.log_proposal_density(x, kernel.propose(x, detail::filled(d)));
    expect_near(kernel.log_proposal_density(x, kernel.propose(x, noise)),
                peak - detail::dot(noise, noise) / 2, 1e-12 / ridge + 1e-9);
  }
}

}  // namespace
}  // namespace support
