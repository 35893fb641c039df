#pragma once

#include "fmala/latent/assembly/likelihood.hpp"
#include "fmala/latent/assembly/thresholds.hpp"

// What the families of categories share. `extra` is a row's category, counting from 0.
namespace fmala::detail {

/// The categories are numbered from `first` up.
inline void set_chances(Likelihood& family, double first,
                        const decltype(Likelihood::chances)& chances) {
  const Index n = count(family.categories);
  family.chances = chances;
  family.mean = [=](double eta, double /*extra*/, const Vector& theta) {
    std::array<double, most_categories> own{};
    chances(eta, theta, own.data());
    double total = first;
    for (Index k = 1; k < n; ++k) total += static_cast<double>(k) * own[k];
    return total;
  };
  family.draw = [=](double eta, double /*extra*/, const Vector& theta, Rng& rng) {
    std::array<double, most_categories> own{};
    chances(eta, theta, own.data());
    Index k = 0;
    for (double left = uniform(rng); k + 1 < n && left >= own[k]; ++k) left -= own[k];
    return first + static_cast<double>(k);
  };
}

/// From the logs of some numbers to their shares of the total, in place.
inline void normalise_logs(double* values, Index size) {
  const double largest = *std::max_element(values, values + size);
  double total = 0;
  for (Index k = 0; k < size; ++k) total += values[k] = std::exp(values[k] - largest);
  for (Index k = 0; k < size; ++k) values[k] /= total;
}

enum class Thresholds { increasing, free };

/// All but the kernel.
[[gnu::cold]] inline Likelihood ordinal_likelihood(std::string name, const Vector& y,
                                                   Thresholds order,
                                                   const decltype(Likelihood::chances)& chances) {
  Likelihood family(std::move(name), y, Range::ordered);
  family.require([](double value) { return value == std::floor(value); }, "a whole number");
  double first = infinity, last = -infinity;
  for (const Index i : family.observed)
    std::tie(first, last) = std::pair(std::min(first, y[i]), std::max(last, y[i]));
  if (first == last || last - first >= most_categories)
    fail({"fmala::latent: the response runs from ", first, " to ", last, ", and the family ",
          family.name, " takes from 2 to ", most_categories,
          " categories; number them in steps of 1"});
  const Index n = static_cast<Index>(last - first) + 1;
  for (Index k = 0; k < n; ++k)
    family.categories.push_back(fixed(first + static_cast<double>(k), 0));
  for (Index k = 2; k < n; ++k) {
    family.hyperparameters.push_back(gap_before_threshold(k, n));
    if (order == Thresholds::free) family.hyperparameters.back().lower = -infinity;
  }
  for (const Index i : family.observed) family.extra[i] = y[i] - first;
  set_chances(family, first, chances);
  return family;
}

/// From the gaps that a kernel is given.
inline std::array<double, most_categories> centred_thresholds(const Vector& gaps) {
  std::array<double, most_categories> own{};
  write_centred_thresholds(gaps.data(), gaps.size() + 1, own.data());
  return own;
}

}  // namespace fmala::detail
