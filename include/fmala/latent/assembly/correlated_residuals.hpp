#pragma once

#include "fmala/latent/assembly/observations.hpp"
#include "fmala/latent/assembly/residual_structure.hpp"
#include "fmala/models/lpdf.hpp"

namespace fmala::detail {

/// The log likelihood of Gaussian responses whose residuals are correlated within blocks. Its
/// Hessian is minus Fisher's information, in which the means and the log sds are orthogonal.
class [[FMALA_WIDTH_TAG]] CorrelatedResiduals {
 public:
  using Each = std::vector<Observations>;

  [[gnu::cold]] CorrelatedResiduals(const Each& each, const Stack& stack, const Stack::Placed& part)
      : structure_(part.residuals), first_hyperparameter_(part.first_hyperparameter) {
    for (Index r = 0; r < count(each); ++r) {
      const Likelihood& family = each[r].family();
      for (Index k = 0; k < each[r].rows(); ++k) {
        const Index row = family.observed[k], block = structure_->block_of(row);
        blocks_.resize(std::max(count(blocks_), block + 1));
        blocks_[block].push_back({r, row, structure_->position_of(r, row), k,
                                  family.weights.size() == 0 || family.weights[row] > 0});
      }
    }
    std::map<std::vector<Index>, Index> known;
    for (std::vector<Entry>& block : blocks_) {
      std::sort(block.begin(), block.end(), [](const Entry& a, const Entry& b) {
        return std::pair(!a.is_used, a.position) < std::pair(!b.is_used, b.position);
      });
      std::vector<Index> seen;
      for (Index i = 0; i < count(block) && block[i].is_used; ++i)
        seen.push_back(block[i].position);
      pattern_of_.push_back(known.emplace(seen, count(known)).first->second);
      if (known.size() > patterns_.size()) patterns_.push_back(seen);
    }
    const auto predicts_sd = [](const Observations& own) { return own.predictors().size() > 1; };
    for (Index j = 0; j < (std::any_of(each.begin(), each.end(), predicts_sd) ? 2 : 1); ++j)
      differences_.push_back(differences_of(each, stack, j));
  }

  const ResidualStructure& structure() const { return *structure_; }
  Index first_hyperparameter() const { return first_hyperparameter_; }

  void for_pairs(const PairVisitor& visit) const {
    for (const SparseDesign<>& design : differences_) design.for_pairs(0, visit);
  }
  [[gnu::cold]] void wire(const SparsePattern& pattern) {
    for (const SparseDesign<>& design : differences_) slots_.push_back(slots_of(design, pattern));
  }
  double cost(bool curved) const {
    double total = 0;
    for (const SparseDesign<>& design : differences_) total += design.cost(curved);
    return total;
  }

  /// Returns the log likelihood, and adds its derivatives to `out`. `theta` is all the model's.
  [[gnu::noinline]] double add(const Each& each, const double* theta, const Vector& x,
                               Derivatives needs, Evaluation<Sparse>& out) const {
    const std::vector<double> r = structure_->matrix_of_sampled(theta + first_hyperparameter_);
    std::vector<Inverse> inverses;
    for (const std::vector<Index>& pattern : patterns_) inverses.push_back(inverse_of(r, pattern));
    std::vector<Tiles> rows = standardise(each, theta, x.data());
    std::vector<double> z(structure_->size);
    double total = 0;
    for (Index b = 0; b < count(blocks_); ++b) {
      const Inverse& inverse = inverses[pattern_of_[b]];
      const Index m = inverse.size;
      for (Index i = 0; i < m; ++i) z[i] = at(rows, blocks_[b][i], Tiles::z);
      total -= inverse.log_root;
      for (Index i = 0; i < m; ++i) {
        const Entry& own = blocks_[b][i];
        const double pull = dot(&inverse.entries[i * m], z.data(), m);
        total -= (pull * z[i] + log_two_pi) / 2 + at(rows, own, Tiles::log_sd);
        at(rows, own, Tiles::slope) = pull * at(rows, own, Tiles::per_sd);
        at(rows, own, Tiles::slope + 1) = pull * z[i] - 1;
      }
    }
    for (Index k = 0; k < count(each) && needs >= Derivatives::gradient; ++k) {
      for (Index j = 0; j < count(each[k].predictors()); ++j) {
        for (Index t = 0; t < count(rows[k].all); ++t)
          each[k].predictors()[j].design.pull_back(t * tile_size, rows[k].all[t][Tiles::slope + j],
                                                   out.gradient.data());
      }
    }
    for (Index j = 0; j < count(differences_) && needs >= Derivatives::hessian; ++j)
      add_information(j, r, inverses, rows, out.hessian.values().data());
    return total;
  }

  /// As ResidualStructure::log_density_of, for each of these rows.
  void pointwise(const Each& each, const double* theta, const double* x, const RowList& wanted,
                 double* out) const {
    const std::vector<double> r = structure_->matrix_of_sampled(theta + first_hyperparameter_);
    std::vector<Tiles> rows = standardise(each, theta, x);
    std::vector<ResidualStructure::Residual> residuals;
    for (const Index row : wanted) {
      residuals.clear();
      for (const Entry& own : blocks_[structure_->block_of(row)])
        residuals.push_back({own.row, own.position, own.is_used, at(rows, own, Tiles::z),
                             at(rows, own, Tiles::log_sd)});
      *out++ = structure_->log_density_of(row, r, residuals);
    }
  }

 private:
  struct Entry {
    Index response, row, position;
    Index place;   // among that response's observed rows
    bool is_used;  // or else held out
  };

  struct Inverse {
    Index size;
    double log_root;  // half the log determinant of the matrix itself
    std::vector<double> entries;
  };

  /// Of one response. per_sd is eta's scale over the sd, and the slopes are in each predictor's
  /// units.
  struct Tiles {
    enum : Index { z, log_sd, per_sd, slope };
    std::vector<std::array<TileRow, slope + 2>> all;
  };

  static double& at(std::vector<Tiles>& rows, const Entry& own, Index kind) {
    return rows[own.response].all[own.place / tile_size][kind].values[own.place % tile_size];
  }

  Inverse inverse_of(const std::vector<double>& r, const std::vector<Index>& positions) const {
    const Index m = count(positions);
    std::vector<double> root = structure_->among(r, positions);
    Inverse found{m, small::factorise(root.data(), m, m), std::vector<double>(m * m)};
    for (Index i = 0; i < m; ++i) {
      found.entries[i * m + i] = 1;
      small::solve_forward(root.data(), m, m, &found.entries[i * m]);
      small::solve_backward(root.data(), m, m, &found.entries[i * m]);
    }
    return found;
  }

  static std::vector<Tiles> standardise(const Each& each, const double* theta, const double* x) {
    std::vector<Tiles> rows;
    for (const Observations& own : each) {
      Tiles& tiles = rows.emplace_back();
      for (Index first = 0; first < own.rows(); first += tile_size) {
        auto& tile = tiles.all.emplace_back();
        own.eta().predict(first, x, tile[Tiles::z]);
        if (own.predictors().size() > 1) {
          own.predictors()[1].predict(first, x, tile[Tiles::log_sd]);
        } else {
          tile[Tiles::log_sd].values.fill(std::log(theta[own.place().hyperparameter]));
        }
        transform_tile(tile[Tiles::z], [&](simd::Pack eta, Index k) {
          const simd::Pack per_sd = simd::exp(-simd::load(&tile[Tiles::log_sd].values[k]));
          simd::store(&tile[Tiles::per_sd].values[k], own.eta().scale * per_sd);
          return (simd::load(own.responses().data(Rows::y, first) + k) - eta) * per_sd;
        });
      }
    }
    return rows;
  }

  /// For each entry, its differences from those before it in its block, and then itself. In these,
  /// v^T W v is the sum of -W_ij (v_i - v_j)^2, and of v_i^2 times the total of W's row i.
  [[gnu::cold]] SparseDesign<> differences_of(const Each& each, const Stack& stack,
                                              Index predictor) const {
    std::vector<std::pair<const Entry*, const Entry*>> pairs;
    for (Index b = 0; b < count(blocks_); ++b) {
      for (Index i = 0; i < count(patterns_[pattern_of_[b]]); ++i) {
        for (Index j = 0; j <= i; ++j) pairs.emplace_back(&blocks_[b][i], &blocks_[b][j]);
      }
    }
    const auto add_row = [&](Index k, std::vector<SparseDesign<>::Entry>& out) {
      const auto add_entry = [&](const Entry& own, double sign) {
        if (predictor < count(each[own.response].predictors()))
          add_design_row(stack, each[own.response].place().predictor + predictor, own.row, sign,
                         out);
      };
      add_entry(*pairs[k].first, 1);
      if (pairs[k].second != pairs[k].first) add_entry(*pairs[k].second, -1);
    };
    return {count(pairs), stack.unknowns, add_row, stack.dense_unknowns};
  }

  /// Of the means it is the residuals' precision, and of the log sds I plus R times its inverse,
  /// entry by entry.
  void add_information(Index predictor, const std::vector<double>& r,
                       const std::vector<Inverse>& inverses, std::vector<Tiles>& rows,
                       double* hessian) const {
    TileRow weights{};
    Index next = 0;
    const auto append = [&](double weight) {
      weights.values[next++ % tile_size] = weight;
      if (next % tile_size == 0 || next == differences_[predictor].rows())
        differences_[predictor].add_curvature((next - 1) / tile_size * tile_size, weights,
                                              slots_[predictor], hessian);
    };
    for (Index b = 0; b < count(blocks_); ++b) {
      const Inverse& inverse = inverses[pattern_of_[b]];
      for (Index i = 0; i < inverse.size; ++i) {
        const Entry& one = blocks_[b][i];
        double total = predictor == 0 ? 0 : 1;
        for (Index j = 0; j < inverse.size; ++j) {
          const Entry& other = blocks_[b][j];
          const double own =
              inverse.entries[i * inverse.size + j] *
              (predictor == 0 ? at(rows, one, Tiles::per_sd) * at(rows, other, Tiles::per_sd)
                              : r[one.position * structure_->size + other.position]);
          if (j < i) append(own);
          total += own;
        }
        append(-total);
      }
    }
  }

  std::shared_ptr<const ResidualStructure> structure_;
  Index first_hyperparameter_;
  std::vector<std::vector<Entry>> blocks_;    // those that are used come first, by position
  std::vector<std::vector<Index>> patterns_;  // the positions that some block uses
  std::vector<Index> pattern_of_;             // each block
  std::vector<SparseDesign<>> differences_;   // of the means, and of any log sds
  std::vector<Track> slots_;
};

}  // namespace fmala::detail
