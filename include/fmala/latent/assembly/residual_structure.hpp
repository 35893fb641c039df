#pragma once

#include "fmala/latent/assembly/correlations.hpp"
#include "fmala/linalg/factor/small.hpp"
#include "fmala/models/lpdf.hpp"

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

  /// The part of that matrix at some positions.
  std::vector<double> among(const std::vector<double>& r, const std::vector<Index>& chosen) const {
    std::vector<double> part;
    part.reserve(chosen.size() * chosen.size());
    for (const Index i : chosen) {
      for (const Index j : chosen) part.push_back(r[i * size + j]);
    }
    return part;
  }

  struct Residual {
    Index row, position;
    bool is_used;      // or else held out
    double z, log_sd;  // z is over that sd
  };

  /// The log density of one row's responses, given the others of its block that are used.
  double log_density_of(Index row, const std::vector<double>& r,
                        std::span<const Residual> block) const {
    std::vector<Index> chosen;  // the row's own come last
    std::vector<double> z;
    double total = 0;
    Index given = 0;
    for (const bool is_own : {false, true}) {
      given = count(z);
      for (const Residual& other : block) {
        if ((other.row == row) != is_own || !(is_own || other.is_used)) continue;
        chosen.push_back(other.position);
        z.push_back(other.z);
        total -= is_own ? other.log_sd : 0;
      }
    }
    const Index m = count(z);
    std::vector<double> upper = among(r, chosen);
    small::factorise(upper.data(), m, m);
    small::solve_forward(upper.data(), m, m, z.data());
    for (Index i = given; i < m; ++i)
      total -= (z[i] * z[i] + log_two_pi) / 2 + std::log(upper[i * m + i]);
    return total;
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
