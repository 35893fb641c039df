// Why the library has its own Taylor arithmetic: the volatility model's two terms to third order,
// by Boost.Math, by Eigen's nested AutoDiffScalar, and by sum_of_terms. The first two are spared
// the work of adding their results into a gradient and a Hessian.
#include <boost/math/differentiation/autodiff.hpp>
#include <unsupported/Eigen/AutoDiff>

#include "workloads.hpp"

namespace bench {
namespace {

void by_boost(benchmark::State& state) {
  namespace ad = boost::math::differentiation;
  const Vector x = returns(state.range(0)).squares;
  time_per_coordinate(state, [&] {
    for (Index i = 1; i < x.size(); ++i) {
      const auto [before, now] = ad::make_ftuple<double, 3, 3>(x[i - 1], x[i]);
      const auto shock = now - phi * before;
      const auto site = ad::make_fvar<double, 3>(x[i]);
      benchmark::DoNotOptimize(shock * shock);
      benchmark::DoNotOptimize(site + x[i] * exp(-site));
    }
  });
}

template <class Scalar, int N>
using Dual = Eigen::AutoDiffScalar<Eigen::Matrix<Scalar, N, 1>>;
template <int N>
using Third = Dual<Dual<Dual<double, N>, N>, N>;

template <int N>
Third<N> variable(double x, int k) {
  return {typename Third<N>::Scalar(Dual<double, N>(x, N, k), N, k), N, k};
}

void by_eigen(benchmark::State& state) {
  const Vector x = returns(state.range(0)).squares;
  time_per_coordinate(state, [&] {
    for (Index i = 1; i < x.size(); ++i) {
      const Third<2> shock =
          variable<2>(x[i], 1) - variable<2>(x[i - 1], 0) * Third<2>::Scalar(phi);
      const Third<1> site = variable<1>(x[i], 0);
      benchmark::DoNotOptimize(Third<2>(shock * shock));
      benchmark::DoNotOptimize(Third<1>(site + exp(Third<1>(-site)) * Third<1>::Scalar(x[i])));
    }
  });
}

void by_terms(benchmark::State& state) {
  const auto target = path_from_terms(state.range(0));
  const Vector x = returns(state.range(0)).squares;
  const auto identity = fmala::detail::identity_like(fmala::Banded<1>(x.size()));
  auto out = fmala::detail::sized_evaluation(target, fmala::Derivatives::laplacian);
  time_per_coordinate(state,
                      [&] { target.evaluate(x, fmala::Derivatives::laplacian, identity, out); });
}

BENCHMARK(by_boost)->Name("autodiff/Boost.Math")->Arg(2780);
BENCHMARK(by_eigen)->Name("autodiff/AutoDiffScalar")->Arg(2780);
BENCHMARK(by_terms)->Name("autodiff/sum_of_terms")->Arg(2780);

}  // namespace
}  // namespace bench
