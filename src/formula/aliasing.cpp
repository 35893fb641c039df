#include "formula/aliasing.hpp"

#include <algorithm>
#include <cmath>
#include <fmala/latent/assembly/gram.hpp>

namespace fmala::formula::detail {
namespace {

/// The cross products of the intercept and the predictors. Those
/// that are mostly zero stay sparse, and the others are centred where there is an intercept.
fmala::detail::Gram gram_matrix(const Coefficients& fixed) {
  const std::size_t rows = fixed.predictors.empty() ? 0 : fixed.predictors[0].values.size();
  std::vector<double> centres, units;
  for (const Predictor& x : fixed.predictors) {
    const auto [low, high] = std::minmax_element(x.values.begin(), x.values.end());
    const bool dense = 2 * std::count(x.values.begin(), x.values.end(), 0.0) < std::ssize(x.values);
    centres.push_back(fixed.intercept && dense ? *low / 2 + *high / 2 : 0);
    units.push_back(std::max(*high - centres.back(), centres.back() - *low));
  }
  fmala::detail::Gram gram(std::ssize(fixed.predictors) + 1);
  std::vector<fmala::detail::Forms::Entry> entries;
  for (std::size_t row = 0; row < rows; ++row) {
    fmala::detail::poll_at(row);
    entries.assign(fixed.intercept ? 1 : 0, {0, 1.0});
    for (std::size_t j = 0; j < fixed.predictors.size(); ++j) {
      const double value = fixed.predictors[j].values[row] - centres[j];
      if (value != 0) entries.push_back({static_cast<Index>(j + 1), value / units[j]});
    }
    gram.add_row(entries);
  }
  return gram;
}

void note_left_out(const std::vector<std::string>& names, const char* reason, Remarks& remarks) {
  if (!names.empty()) remarks.note(reason + text::some_of(names));
}

}  // namespace

void drop_aliased_columns(Coefficients& fixed, Remarks& remarks) {
  const fmala::detail::GramFactor factor(gram_matrix(fixed));
  std::vector<Predictor> kept;
  std::vector<std::string> empty, combinations;
  for (std::size_t j = 0; j < fixed.predictors.size(); ++j) {
    Predictor& x = fixed.predictors[j];
    const bool zero =
        std::all_of(x.values.begin(), x.values.end(), [](double v) { return v == 0; });
    factor.is_aliased(static_cast<Index>(j + 1)) ? (zero ? empty : combinations).push_back(x.name)
                                                 : kept.push_back(std::move(x));
  }
  fixed.predictors = std::move(kept);
  note_left_out(empty, "left out as an empty cell, or 0 in every row: ", remarks);
  note_left_out(combinations, "left out as aliased, since earlier columns span them: ", remarks);
}

}  // namespace fmala::formula::detail
