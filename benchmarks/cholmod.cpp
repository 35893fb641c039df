// Our sparse factorisation beside CHOLMOD's, with METIS and with OpenBLAS on one thread.
#include <cholmod.h>

#include <map>

#include "workloads.hpp"

extern "C" {
void openblas_set_num_threads(int threads);

/// CHOLMOD opens an OpenMP region for each small loop, which on one thread would be most of its
/// time.
// NOLINTNEXTLINE(readability-identifier-naming)
void GOMP_parallel(void (*body)(void*), void* data, unsigned /*threads*/, unsigned /*flags*/) {
  body(data);
}
}

namespace bench {
namespace {

using Edges = std::vector<fmala::Edge>;

Edges lattice(Index side, int dimensions) {
  Edges edges;
  const auto size = static_cast<Index>(std::llround(std::pow(side, dimensions)));
  for (Index i = 0; i < size; ++i) {
    for (Index stride = 1; stride < size; stride *= side) {
      if (i / stride % side > 0) edges.emplace_back(i, i - stride);
    }
  }
  return edges;
}

Edges nyc() {
  Edges edges;
  for (const auto& row : data_rows("nyc_traffic_edges.csv"))
    edges.emplace_back(row[0] - 1, row[1] - 1);
  return edges;
}

/// An intercept, a slope, and effects of student, lecturer and department.
Edges lecture_ratings() {
  std::map<std::pair<int, double>, Index> numbers;
  Edges edges;
  for (const auto& row : data_rows("lecture_ratings.csv")) {
    std::vector<Index> touched;
    for (int k = 0; k < 5; ++k) {
      const Index i = numbers.try_emplace({k, k < 2 ? 0 : row[k]}, numbers.size()).first->second;
      for (const Index j : touched) edges.emplace_back(i, j);
      touched.push_back(i);
    }
  }
  return edges;
}

class Cholmod {
 public:
  /// With the better of AMD and METIS.
  Cholmod(fmala::Sparse m, int method) : m_(std::move(m)), layout_(m_.pattern().layout()) {
    cholmod_start(&common_);
    common_.nmethods = 2;
    common_.method[0].ordering = CHOLMOD_AMD;
    common_.method[1].ordering = CHOLMOD_METIS;
    common_.supernodal = method;
    view_.nrow = view_.ncol = m_.dimension();
    view_.nzmax = m_.values().size();
    view_.p = const_cast<int*>(layout_.starts.data());
    view_.i = const_cast<int*>(layout_.rows.data());
    view_.x = m_.values().data();
    view_.stype = -1;
    view_.xtype = CHOLMOD_REAL;
    view_.sorted = view_.packed = 1;
    factor_ = cholmod_analyze(&view_, &common_);
  }
  Cholmod(const Cholmod&) = delete;
  Cholmod& operator=(const Cholmod&) = delete;
  ~Cholmod() {
    cholmod_free_factor(&factor_, &common_);
    cholmod_finish(&common_);
  }

  void factorise() { cholmod_factorize(&view_, factor_, &common_); }
  double flops() const { return common_.fl; }

 private:
  fmala::Sparse m_;
  const fmala::detail::SparseLayout& layout_;
  cholmod_common common_{};
  cholmod_sparse view_{};
  cholmod_factor* factor_;
};

/// Against the faster of CHOLMOD's simplicial and supernodal methods.
void sparse_over_cholmod(benchmark::State& state, const std::function<Edges()>& make) {
  openblas_set_num_threads(1);
  const Edges edges = make();
  if (edges.empty()) return state.SkipWithError(no_data);
  Index d = 0;
  for (const auto& [a, b] : edges) d = std::max({d, a + 1, b + 1});
  fmala::Sparse m(fmala::SparsePattern(d, edges));
  for (Index i = 0; i < d; ++i) m(i, i) = 0.1;
  for (const auto& [a, b] : edges) {
    m(a, b) -= 1;
    m(a, a) += 1;
    m(b, b) += 1;
  }
  const fmala::detail::Stopwatch analysing;
  fmala::detail::Ldlt<fmala::Sparse> ours(m);
  state.counters["analysis_s"] = analysing.seconds();
  std::array<Cholmod, 2> theirs{Cholmod(m, CHOLMOD_SIMPLICIAL), Cholmod(m, CHOLMOD_SUPERNODAL)};
  std::array<double, 2> seconds{1e9, 1e9};
  for (int k = 0; k < 6; ++k) {
    const fmala::detail::Stopwatch watch;
    theirs[k % 2].factorise();
    seconds[k % 2] = std::min(seconds[k % 2], watch.seconds());
  }
  Cholmod& faster = theirs[seconds[0] < seconds[1] ? 0 : 1];
  compare(
      state, [&] { ours.compute(m); }, [&] { faster.factorise(); }, 1 + 20'000 / d);
  state.counters["flops_ratio"] = m.pattern().layout().analysis->flops / faster.flops();
  state.counters["cholmod_ms"] = 1e3 * std::min(seconds[0], seconds[1]);
}

[[maybe_unused]] const bool cholmod_registered = [] {
  const auto add = [](const std::string& name, const std::function<Edges()>& make) {
    benchmark::RegisterBenchmark(("ratio/Sparse_over_CHOLMOD/" + name).c_str(), sparse_over_cholmod,
                                 make)
        ->Iterations(11)
        ->Unit(benchmark::kMillisecond);
  };
  add("grid_300x300", [] { return lattice(300, 2); });
  add("grid_25x25x25", [] { return lattice(25, 3); });
  add("nyc", nyc);
  add("lecture_ratings", lecture_ratings);
  return true;
}();

}  // namespace
}  // namespace bench
