#pragma once

#include "fmala/latent/assembly/correlations.hpp"
#include "fmala/linalg/factor/small.hpp"

namespace fmala::detail {

/// Which residuals are correlated. Each has a block, and a position in the one correlation matrix
/// that all blocks share: a subject and a visit, or else a row and a response.
struct ResidualStructure {
  Index size;                                // of that matrix
  bool is_common = false;                    // whether its correlations are all one
  std::vector<Index> blocks{}, positions{};  // of each row; empty if they are rows and responses

  Index block_of(Index row) const { return blocks.empty() ? row : blocks[row]; }
  Index position_of(Index response, Index row) const {
    return blocks.empty() ? response : positions[row];
  }
  Index parameters() const { return is_common ? 1 : size * (size - 1) / 2; }

  /// In full, from the values that are reported.
  std::vector<double> matrix(const double* correlations) const {
    std::vector<double> r(size * size, 1);
    for (Index j = 0; j < size; ++j) {
      for (Index i = j + 1; i < size; ++i)
        r[i * size + j] = r[j * size + i] = is_common ? *correlations : *correlations++;
    }
    return r;
  }

  /// The same from the hyperparameters.
  std::vector<double> matrix_of_sampled(const double* theta) const {
    if (is_common) return matrix(theta);
    const std::vector<double> l = correlation_factor(theta, size);
    std::vector<double> r(size * size);
    for (Index k = 0; k < size * size; ++k)
      r[k] = dot(&l[k / size * size], &l[k % size * size], size);
    return r;
  }

  /// The weights of a block's independent normals in the residual at each position, by rows.
  std::vector<double> root(const double* correlations) const {
    std::vector<double> upper = matrix(correlations), lower(size * size);
    small::factorise(upper.data(), size, size);
    for (Index i = 0; i < size; ++i) {
      for (Index j = 0; j <= i; ++j) lower[i * size + j] = upper[j * size + i];
    }
    return lower;
  }
};

/// A free correlation matrix among these positions, as a part that has no unknowns.
[[gnu::cold]] inline Part free_correlations(std::string description, const std::string& stem,
                                            const std::vector<std::string>& positions,
                                            ResidualStructure structure) {
  Part part(std::move(description), 0);
  add_correlations(part, stem, positions, in_given_order(structure.size));
  part.weigh = [k = structure.size](const double* partial, double* /*weights*/) {
    return log_lkj_factor(partial, k);
  };
  part.residuals = std::make_shared<const ResidualStructure>(std::move(structure));
  return part;
}

}  // namespace fmala::detail
