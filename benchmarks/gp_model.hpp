#pragma once

#include <fmala/models/autodiff.hpp>

// posteriordb's gp_pois_regr: counts k_i ~ Poisson(exp(f_i)), where f = L z is a Gaussian process
// with a squared exponential kernel, rho ~ Gamma(25, 4) and alpha ~ half-normal(2).
namespace gp {

using fmala::Index;

/// f from (rho, alpha, z), by a Cholesky factorisation.
template <class Values>
auto latent(const fmala::Vector& x, const Values& v) {
  using T = typename Values::Scalar;
  using std::exp, std::sqrt;
  const Index n = x.size();
  const T variance = v[1] * v[1];
  const T decay = -0.5 / (v[0] * v[0]);
  Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic> l(n, n);
  Eigen::Matrix<T, Eigen::Dynamic, 1> f(n);
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j <= i; ++j) {
      T rest = i == j ? variance + 1e-10 : variance * exp(decay * fmala::square(x[i] - x[j]));
      for (Index k = 0; k < j; ++k) rest -= l(k, i) * l(k, j);
      l(j, i) = i == j ? sqrt(rest) : rest / l(j, j);
      f[i] = j == 0 ? l(j, i) * v[2 + j] : f[i] + l(j, i) * v[2 + j];
    }
  }
  return f;
}

struct Density {
  fmala::Vector x, counts;

  fmala::Var operator()(const fmala::VarVector& v) const {
    const fmala::VarVector f = latent(x, v);
    fmala::Var total = 24 * log(v[0]) - 4 * v[0] - v[1] * v[1] / 8;
    for (Index i = 0; i < x.size(); ++i)
      total += counts[i] * f[i] - exp(f[i]) - v[2 + i] * v[2 + i] / 2;
    return total;
  }
};

/// Reports rho, alpha and f, as the reference does.
class Model : public fmala::Autodiff<Density> {
 public:
  Model(const fmala::Vector& x, const fmala::Vector& counts)
      : Autodiff(fmala::Parameters().positive("rho").positive("alpha").real("f", x.size()),
                 {x, counts}),
        x_(x) {}

  void report(const fmala::Vector& position, fmala::Vector& out) const {
    Autodiff::report(position, out);
    const fmala::Vector f = latent(x_, out);
    std::copy(f.begin(), f.end(), out.data() + 2);
  }

 private:
  fmala::Vector x_;
};

}  // namespace gp
