#include "formula/aliasing.hpp"

#include <algorithm>
#include <cmath>
#include <fmala/latent/assembly/gram.hpp>

namespace fmala::formula::detail {
namespace {

/// The cross products of the intercept and the predictors, each less its centre and in its unit.
/// Those that are mostly zero stay sparse, and the others are centred where there is an intercept.
struct ScaledGram {
  ScaledGram(bool intercept, const std::vector<Predictor>& predictors)
      : gram(std::ssize(predictors) + 1) {
    const std::size_t rows = predictors.empty() ? 0 : predictors[0].values.size();
    for (const Predictor& x : predictors) {
      const auto [low, high] = std::minmax_element(x.values.begin(), x.values.end());
      const bool dense =
          2 * std::count(x.values.begin(), x.values.end(), 0.0) < std::ssize(x.values);
      centres.push_back(intercept && dense ? *low / 2 + *high / 2 : 0);
      units.push_back(std::max(*high - centres.back(), centres.back() - *low));
    }
    std::vector<fmala::detail::Forms::Entry> entries;
    for (std::size_t row = 0; row < rows; ++row) {
      fmala::detail::poll_at(row);
      entries.assign(intercept ? 1 : 0, {0, 1.0});
      for (std::size_t j = 0; j < predictors.size(); ++j) {
        const double value = predictors[j].values[row] - centres[j];
        if (value != 0) entries.push_back({static_cast<Index>(j + 1), value / units[j]});
      }
      gram.add_row(entries);
    }
  }

  fmala::detail::Gram gram;
  std::vector<double> centres, units;
};

/// Of predictor j, by least squares on those that are kept.
Alias alias_of(Predictor column, std::size_t j, const ScaledGram& scaled,
               const fmala::detail::GramFactor& factor) {
  constexpr double least_share = 1e-12;  // anything less is rounding
  std::vector<double> products;
  for (Index k = 0; k < scaled.gram.size(); ++k)
    products.push_back(scaled.gram(static_cast<Index>(j + 1), k));
  const std::vector<double> shares = factor.regress(std::move(products));
  Alias alias{std::move(column), scaled.centres[j] + scaled.units[j] * shares[0]};
  for (std::size_t k = 0, kept = 0; k < scaled.units.size(); ++k) {
    if (factor.is_aliased(static_cast<Index>(k + 1))) continue;
    if (std::abs(shares[k + 1]) > least_share) {
      alias.shares.emplace_back(kept, shares[k + 1] * scaled.units[j] / scaled.units[k]);
      alias.constant -= alias.shares.back().second * scaled.centres[k];
    }
    ++kept;
  }
  return alias;
}

/// So that every fitted row has an estimate, however it was rounded.
void set_tolerance(Alias& alias, double unit, const std::vector<Predictor>& kept) {
  constexpr double least = 1e-6;  // of the column's range: R's lm allows about as much
  double most = least * unit;
  for (std::size_t row = 0; row < alias.column.values.size(); ++row) {
    fmala::detail::poll_at(row);
    const auto value_of = [&](const Predictor& x) { return x.values[row]; };
    most = std::max(most, 2 * std::abs(alias.departure(value_of, kept)));
  }
  alias.tolerance = most;
  alias.column.values = {};
}

void note_left_out(const std::vector<std::string>& names, const char* reason, Remarks& remarks) {
  if (!names.empty()) remarks.note(reason + text::some_of(names));
}

}  // namespace

double Alias::departure(const std::function<double(const Predictor&)>& value_of,
                        const std::vector<Predictor>& kept) const {
  constexpr double rounding = 1e-10;  // of the shares, which a row far from the data magnifies
  double left = value_of(column) - constant, size = std::abs(constant);
  for (const auto& [k, share] : shares) {
    const double part = share * value_of(kept[k]);
    left -= part;
    size += std::abs(part);
  }
  return std::abs(left) > tolerance + rounding * size ? left : 0;
}

std::vector<Alias> drop_aliased_columns(bool intercept, std::vector<Predictor>& predictors,
                                        Remarks& remarks) {
  const ScaledGram scaled(intercept, predictors);
  const fmala::detail::GramFactor factor(scaled.gram);
  std::vector<Predictor> kept;
  std::vector<Alias> aliases;
  std::vector<double> units;
  std::vector<std::string> empty, combinations;
  for (std::size_t j = 0; j < predictors.size(); ++j) {
    Predictor& x = predictors[j];
    if (!factor.is_aliased(static_cast<Index>(j + 1))) {
      kept.push_back(std::move(x));
      continue;
    }
    (scaled.units[j] == 0 && scaled.centres[j] == 0 ? empty : combinations).push_back(x.name);
    aliases.push_back(alias_of(std::move(x), j, scaled, factor));
    units.push_back(scaled.units[j]);
  }
  predictors = std::move(kept);
  for (std::size_t k = 0; k < aliases.size(); ++k) set_tolerance(aliases[k], units[k], predictors);
  note_left_out(empty, "left out as an empty cell, or 0 in every row: ", remarks);
  note_left_out(combinations, "left out as aliased, since earlier columns span them: ", remarks);
  return aliases;
}

}  // namespace fmala::formula::detail
