#pragma once

#include "fmala/core/archive.hpp"
#include "fmala/kernels/metric.hpp"
#include "fmala/linalg/factor/small.hpp"

namespace fmala::detail {

/// Diagonal plus low rank, with orthonormal axes:  C = diag(sds) (I + axes (stretches - 1) axes^T).
/// Or dense, if it has a root R:  C = diag(sds) R^-1.
struct LearnedMetric final : Metric {
  static constexpr Index most_dense = 4000;  // 128 MB a copy

  Vector sds, stretches, root;
  Matrix axes;

  Index rank() const { return stretches.size(); }
  bool is_dense() const { return root.size() > 0; }

  void whiten(const Vector& g, Vector& out, Scratch& /*scratch*/) const override {
    simd::for_packs(g.size(), [to = out.data(), sd = sds.data(), from = g.data()](auto at) {
      at.put(to, at(sd) * at(from));
    });
    is_dense() ? small::solve_forward(root.data(), g.size(), g.size(), out.data()) : stretch(out);
  }

  void advance(double length, const Vector& p, Vector& x, Scratch& scratch) const override {
    const double* from = p.data();
    if (is_dense() || rank() > 0) {
      Vector& own = scratch.in = p;
      is_dense() ? small::solve_backward(root.data(), p.size(), p.size(), own.data())
                 : stretch(own);
      from = own.data();
    }
    simd::for_packs(p.size(), [length, to = x.data(), sd = sds.data(), from](auto at) {
      at.add(to, length * at(sd) * at(from));
    });
  }

  /// log det C
  double log_volume() const {
    double total = 0;
    for (Index i = 0; i < sds.size(); ++i)
      total += std::log(sds[i] / (is_dense() ? root[i * (sds.size() + 1)] : 1));
    for (const double own : all(stretches)) total += std::log(own);
    return total;
  }

  /// Of `whiten` and `advance` together, as in target/work_model.hpp.
  static double cost_of_axis(Index d) { return 20 + 0.5 * static_cast<double>(d); }
  static double cost_if_dense(Index d) { return static_cast<double>(d) * cost_of_axis(d) / 2; }
  double cost() const {
    return is_dense() ? cost_if_dense(sds.size())
                      : static_cast<double>(rank() + 1) * cost_of_axis(sds.size());
  }

  [[gnu::cold]] std::string describe() const {
    return is_dense() ? "dense" : rank() == 0 ? "diagonal" : join({"diagonal plus rank ", rank()});
  }

  [[gnu::cold]] void transfer(Archive& archive, Index d) {
    Index stored_rank = rank(), dense = is_dense() ? 1 : 0;
    archive.count("metric.rank", stored_rank);
    archive.count("metric.dense", dense);
    if (stored_rank > std::min(d, most_dense) || (dense != 0 && d > most_dense))
      Archive::damaged("metric.rank");
    sds.resize(d);
    stretches.resize(stored_rank);
    axes.resize(d, stored_rank);
    root.resize(dense != 0 ? d * d : 0);
    for (Vector* values : {&sds, &stretches, &root}) archive.field("metric.values", *values);
    Vector axis(d);
    for (Index k = 0; k < stored_rank; ++k) {
      if (!archive.reading()) std::copy_n(&axes(0, k), d, axis.data());
      archive.field("metric.axis", axis);
      std::copy_n(axis.data(), d, &axes(0, k));
    }
  }

 private:
  /// Four axes share a pass over v, and none of them waits for the others.
  void stretch(Vector& v) const {
    const Index d = v.size();
    double* const own = v.data();
    Index k = 0;
    for (; k + 4 <= rank(); k += 4) {
      const double* const a = &axes(0, k);
      simd::Pack s0{}, s1{}, s2{}, s3{};
      simd::for_packs(d, [&](auto at) {
        const simd::Pack here = at(own);
        s0 += here * at(a);
        s1 += here * at(a + d);
        s2 += here * at(a + 2 * d);
        s3 += here * at(a + 3 * d);
      });
      const auto weight = [&](Index j, simd::Pack sums) {
        return (stretches[k + j] - 1) * simd::sum(sums);
      };
      simd::for_packs(d, [=, w = std::array{weight(0, s0), weight(1, s1), weight(2, s2),
                                            weight(3, s3)}](auto at) {
        at.add(own, w[0] * at(a) + w[1] * at(a + d) + w[2] * at(a + 2 * d) + w[3] * at(a + 3 * d));
      });
    }
    for (; k < rank(); ++k)
      subtract((1 - stretches[k]) * dot(column(axes, k), all(v)), &axes(0, k), own, d);
  }
};

}  // namespace fmala::detail
