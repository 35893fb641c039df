#include "formula/aliasing.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace regression {
namespace {

/// A column is aliased if the earlier ones leave less than this share of its sum of squares. The
/// rounding of a Gram matrix allows no less, and the library refuses a column at the same share.
constexpr double least_unexplained = 1e-11;
constexpr std::size_t most_named = 8;  // in a note, which must stay readable

/// The lower triangle, by rows, of the cross products of the intercept and the predictors. Those
/// that are mostly zero stay sparse, and the others are centred where there is an intercept.
std::vector<std::vector<double>> gram_matrix(const Design& d) {
  const std::size_t rows = d.response.size();
  std::vector<double> centres, units;
  for (const Predictor& x : d.predictors) {
    const auto [low, high] = std::minmax_element(x.values.begin(), x.values.end());
    const bool dense = 2 * std::count(x.values.begin(), x.values.end(), 0.0) < std::ssize(x.values);
    centres.push_back(d.intercept && dense ? *low / 2 + *high / 2 : 0);
    units.push_back(std::max(*high - centres.back(), centres.back() - *low));
  }
  std::vector<std::vector<double>> gram;
  for (std::size_t j = 0; j <= d.predictors.size(); ++j) gram.emplace_back(j + 1);
  std::vector<std::pair<std::size_t, double>> entries;
  for (std::size_t row = 0; row < rows; ++row) {
    fmala::detail::poll_at(row);
    entries.assign(d.intercept ? 1 : 0, {0, 1.0});
    for (std::size_t j = 0; j < d.predictors.size(); ++j) {
      const double value = d.predictors[j].values[row] - centres[j];
      if (value != 0) entries.emplace_back(j + 1, value / units[j]);
    }
    for (auto a = entries.begin(); a != entries.end(); ++a) {
      for (auto b = entries.begin(); b <= a; ++b) gram[a->first][b->first] += a->second * b->second;
    }
  }
  return gram;
}

/// By Cholesky's factorisation, which passes over a column with nothing left to explain.
std::vector<bool> find_aliased(std::vector<std::vector<double>> gram) {
  std::vector<bool> aliased(gram.size());
  for (std::size_t i = 0; i < gram.size(); ++i) {
    double* const row = gram[i].data();
    for (std::size_t j = 0; j < i; ++j)
      row[j] = aliased[j]
                   ? 0
                   : (row[j] - std::inner_product(row, row + j, gram[j].data(), 0.0)) / gram[j][j];
    const double left = row[i] - std::inner_product(row, row + i, row, 0.0);
    aliased[i] = left <= least_unexplained * row[i];
    if (!aliased[i]) row[i] = std::sqrt(left);
  }
  return aliased;
}

void note_left_out(const std::vector<std::string>& names, const char* reason, Design& d) {
  if (names.empty()) return;
  std::string list;
  for (std::size_t k = 0; k < std::min(names.size(), most_named); ++k)
    list += (k > 0 ? ", " : "") + names[k];
  if (names.size() > most_named)
    list += " and " + std::to_string(names.size() - most_named) + " more";
  d.notes.push_back(reason + list);
}

}  // namespace

void drop_aliased_columns(Design& design) {
  const std::vector<bool> aliased = find_aliased(gram_matrix(design));
  std::vector<Predictor> kept;
  std::vector<std::string> empty, combinations;
  for (std::size_t j = 0; j < design.predictors.size(); ++j) {
    Predictor& x = design.predictors[j];
    const bool zero =
        std::all_of(x.values.begin(), x.values.end(), [](double v) { return v == 0; });
    aliased[j + 1] ? (zero ? empty : combinations).push_back(x.name) : kept.push_back(std::move(x));
  }
  design.predictors = std::move(kept);
  note_left_out(empty, "left out as an empty cell, or 0 in every row: ", design);
  note_left_out(combinations, "left out as aliased, since earlier columns span them: ", design);
}

}  // namespace regression
