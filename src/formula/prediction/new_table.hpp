#pragma once

#include <filesystem>

#include "formula/terms/effects.hpp"

namespace fmala::formula::detail {

/// Predictions for the rows of a table that was not fitted. Whatever is wrong with it throws from
/// the constructor. The formula and the design must outlive it.
class NewTable {
 public:
  NewTable(const Formula& formula, const Design& fitted, const Inputs& inputs, Frame table);

  const std::vector<std::string>& notes() const { return rows_.notes; }

  /// Writes intervals for each row's eta, mean and response. It holds the draws of one row for each
  /// thread, and the text of one block of rows.
  void write(const Draws& draws, const latent::Family& family, Index threads,
             const std::filesystem::path& path);

 private:
  void read_offset(const Inputs& inputs);
  void read_trials(const Design& fitted);
  std::string line_of(Index row, const Draws& draws, const fmala::detail::Likelihood& family) const;

  Frame table_;
  Index coefficients_;
  NewRows rows_;
  std::vector<std::size_t> numbers_;
  std::vector<double> offset_, trials_;
  std::vector<std::unique_ptr<Effects>> terms_;
};

}  // namespace fmala::formula::detail
