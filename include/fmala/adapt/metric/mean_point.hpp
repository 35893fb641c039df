#pragma once

#include "fmala/core/archive.hpp"
#include "fmala/core/vector_ops.hpp"

namespace fmala::detail {

/// The mean of some unknowns over the last stage of warm-up, and of the likelihood's gradient. With
/// a Hessian, they give a quadratic approximation.
class MeanPoint {
 public:
  explicit MeanPoint(Index size)
      : centre(filled(size)), slope(centre), centre_sums_(centre), slope_sums_(centre) {}

  void add(const Vector& x, const Vector& gradient) {
    subtract(-1, x.data(), centre_sums_.data(), centre.size());
    subtract(-1, gradient.data(), slope_sums_.data(), centre.size());
    count_ += 1;
  }

  void refit() {
    if (count_ == 0) return;
    for (const auto& [mean, sums] : {std::pair{&centre, &centre_sums_}, {&slope, &slope_sums_}}) {
      combine(1 / count_, *sums, 0, *sums, *mean);
      fill(*sums, 0);
    }
    count_ = 0;
  }

  [[gnu::cold]] void transfer(Archive& archive) {
    for (Vector* own : {&centre, &slope, &centre_sums_, &slope_sums_})
      archive.field("mean_point.values", *own);
    archive.field("mean_point.count", count_);
  }

  Vector centre, slope;

 private:
  Vector centre_sums_, slope_sums_;
  double count_ = 0;
};

}  // namespace fmala::detail
