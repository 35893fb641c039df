// Our band factorisation and solve beside LAPACK's, from OpenBLAS on one thread.
#include "workloads.hpp"

// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
void dpbtrf_(const char* side, const int* n, const int* width, double* band, const int* stride,
             int* info, std::size_t);
void dpbtrs_(const char* side, const int* n, const int* width, const int* columns,
             const double* band, const int* stride, double* x, const int* x_stride, int* info,
             std::size_t);
void openblas_set_num_threads(int threads);
}
// NOLINTEND(readability-identifier-naming)

namespace bench {
namespace {

/// LAPACK factorises in place, so its time includes one plain copy of the band.
template <int B>
void band_over_lapack(benchmark::State& state) {
  namespace simd = fmala::detail::simd;
  openblas_set_num_threads(1);
  const auto d = static_cast<int>(state.range(0));
  fmala::Banded<B> m(d);
  fmala::Matrix packed = fmala::Matrix::Zero(B + 1, d);
  fmala::Rng rng(1);
  m.for_each_entry([&](Index i, Index j, Index at) {
    packed(i - j, j) = m.values()[at] = i == j ? 2 * B : -fmala::uniform(rng);
  });
  Vector given(d);
  rng.fill_normal(given);

  fmala::detail::Ldlt<fmala::Banded<B>> ldlt(m);
  fmala::detail::Scratch scratch;
  Vector ours(d);
  const auto by_us = [&] {
    ldlt.compute(m);
    ldlt.forward(simd::read(given), simd::write(ours), scratch);
    ldlt.backward(
        [y = ours.data(), by = ldlt.inverse_pivots().data()](auto at) { return at(y) * at(by); },
        simd::write(ours), scratch);
  };
  fmala::Matrix factor;
  Vector theirs;
  const auto by_lapack = [&] {
    constexpr int width = B;
    constexpr int stride = B + 1;
    constexpr int one = 1;
    int info = 0;
    factor = packed;
    theirs = given;
    dpbtrf_("L", &d, &width, factor.data(), &stride, &info, 1);
    dpbtrs_("L", &d, &width, &one, factor.data(), &stride, theirs.data(), &d, &info, 1);
  };
  compare(state, by_us, by_lapack, 1 + 100'000 / d);
  if (!ours.isApprox(theirs, 1e-10)) state.SkipWithError("the solutions differ");
}

BENCHMARK(band_over_lapack<2>)
    ->Name("ratio/Banded2_over_LAPACK")
    ->Arg(10'000)
    ->Arg(100'000)
    ->Iterations(31);
BENCHMARK(band_over_lapack<12>)
    ->Name("ratio/Banded12_over_LAPACK")
    ->Arg(10'000)
    ->Arg(100'000)
    ->Iterations(31);

}  // namespace
}  // namespace bench
