// Compiled twice, for two widths of register, and linked into one program. WIDE marks the second.
#include <fmala/kernels/metropolis_hastings.hpp>
#include <fmala/models/autodiff.hpp>
#include <fmala/models/sum_of_terms.hpp>
#include <fmala/proposals/fmala.hpp>

namespace {

/// The largest error in a few things that run through packs.
double worst_error() {
  constexpr fmala::Index d = 21;
  fmala::Vector x(d);
  fmala::Rng(1).fill_normal(x);
  const auto terms = fmala::sum_of_terms<fmala::Banded<1>>(
      d, fmala::windows<2>([](auto a, auto b) { return -exp(a - b); }));
  const auto taped = fmala::autodiff(d, [](const fmala::VarVector& v) {
    fmala::Var total = 0;
    for (fmala::Index i = 1; i < d; ++i) total -= exp(v[i - 1] - v[i]);
    return total;
  });
  fmala::Banded<1> band;
  fmala::Dense dense;
  terms.hessian(x, band);
  taped.hessian(x, dense);
  double error = 0;
  for (fmala::Index i = 1; i < d; ++i) {
    const double exact = std::exp(x[i - 1] - x[i]);
    error += std::abs(band(i, i - 1) - exact) + std::abs(dense(i, i - 1) - exact);
  }
  const fmala::MetropolisHastings kernel(terms, fmala::Fmala{.step_size = 0.01});
  const auto log_q = [&](double size) {
    return kernel.log_proposal_density(x, kernel.propose(x, size * x));
  };
  return error + std::abs(log_q(1) - log_q(0) + x.squaredNorm() / 2);
}

/// The lambda makes this file compile its own sweeps, whichever made the factor.
double solve_error(const fmala::Preconditioner<fmala::Banded<2>>& sigma) {
  fmala::Vector x(sigma.dimension());
  fmala::Vector back;
  fmala::detail::Scratch scratch;
  sigma.solve([](auto /*at*/) { return fmala::detail::simd::splat(1); }, x,
              fmala::detail::simd::write(x), scratch);
  multiply(sigma.precision(), x, back);
  return std::abs(back.maxCoeff() - 1) + std::abs(back.minCoeff() - 1);
}

}  // namespace

using WideBand = fmala::Preconditioner<fmala::Banded<2>>;

#ifdef WIDE
double wide_error() { return worst_error(); }
double wide_error(const WideBand& sigma) { return solve_error(sigma); }
#else
double wide_error();
double wide_error(const WideBand& sigma);
int main() {
  fmala::Banded<2> q(1500);
  q.for_each_entry(
      [&](fmala::Index i, fmala::Index j, fmala::Index at) { q.values()[at] = i == j ? 4.1 : -1; });
  const WideBand sigma(q);
  return worst_error() + wide_error() + solve_error(sigma) + wide_error(sigma) < 1e-9 ? 0 : 1;
}
#endif
