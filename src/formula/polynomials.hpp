#pragma once

#include <cmath>
#include <numeric>
#include <vector>

namespace regression {

inline constexpr int highest_degree = 20;  // beyond it a polynomial is no use as a predictor

/// R's poly: the polynomials in x of degree 1 to `degree` that are orthonormal over the rows, and
/// orthogonal to a constant. x must have more distinct values than `degree`.
inline std::vector<std::vector<double>> orthogonal_polynomials(const std::vector<double>& x,
                                                               int degree) {
  const auto n = static_cast<double>(x.size());
  const double mean = std::accumulate(x.begin(), x.end(), 0.0) / n;
  std::vector<std::vector<double>> basis{std::vector<double>(x.size(), 1 / std::sqrt(n))};
  for (int k = 0; k < degree; ++k) {
    std::vector<double> next = basis.back();
    for (std::size_t row = 0; row < x.size(); ++row) next[row] *= x[row] - mean;
    for (const std::vector<double>& lower : basis) {
      const double along = std::inner_product(next.begin(), next.end(), lower.begin(), 0.0);
      for (std::size_t row = 0; row < x.size(); ++row) next[row] -= along * lower[row];
    }
    const double length =
        std::sqrt(std::inner_product(next.begin(), next.end(), next.begin(), 0.0));
    for (double& value : next) value /= length;
    basis.push_back(std::move(next));
  }
  basis.erase(basis.begin());
  return basis;
}

}  // namespace regression
