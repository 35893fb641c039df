#pragma once

#include "formula/prediction/new_rows.hpp"

namespace fmala::formula::detail {

/// The log likelihood of each row of a frame that has a response, at any draws of a model. That of
/// several responses is joint. Where rows are correlated, it is given the others that are not held
/// out.
class RowLikelihoods {
 public:
  /// For the fitted rows, give the model's own frame.
  RowLikelihoods(const Fitted& model, const Frame& frame, const KeptTerms& terms = {},
                 const std::string& response = "");

  /// Of those rows, in the frame.
  const std::vector<Index>& places() const { return places_; }
  const Remarks& remarks() const { return rows_.remarks(); }

  /// Calls visit(k, draws) for the k-th of the places, from several threads, each of which holds
  /// the draws of a few rows. `wanted` lists those k, in order; `held_out` is empty or has each k.
  using Visit = std::function<void(Index, std::span<double>)>;
  void for_rows(const Matrix& draws, const std::vector<Index>& wanted,
                const std::vector<bool>& held_out, Index threads, const Visit& visit) const;
  void for_all_rows(const Matrix& draws, Index threads, const Visit& visit) const;

 private:
  struct Observed {
    fmala::detail::Likelihood family;  // of the fitted rows, and then of any new ones
    Index first;                       // of this frame's, there
    std::vector<Index> rows;           // of each place, in its table; -1 if it lacks this response
  };

  void for_independent(const Matrix& draws, const std::vector<Index>& wanted, Index threads,
                       const Visit& visit) const;
  void for_correlated(const Matrix& draws, const std::vector<Index>& wanted,
                      const std::vector<bool>& held_out, Index threads, const Visit& visit) const;

  NewRows rows_;
  std::vector<Index> places_;
  std::vector<Observed> responses_;
};

}  // namespace fmala::formula::detail
