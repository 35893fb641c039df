#pragma once

#include <set>

#include "fmala/latent/assembly/categories.hpp"
#include "fmala/latent/family.hpp"

namespace fmala::detail {

/// Each pair of predictors has a design of its own, so more categories would take too much memory.
inline constexpr Index most_unordered = 20;

/// The derivatives of the log of the total are the cumulants of the categories' indicators.
inline void differentiate_categories(const Vector& /*theta*/, const Rows& rows) {
  using simd::Pack;
  const Index n = count(rows.predictors);
  std::array<Pack, most_unordered> p;
  for (Index k = 0; k < rows.size; k += simd::lanes) {
    TileRow* out = rows.partials;
    const auto write = [&](Pack value) { simd::store(&(out++)->values[k], value); };
    const auto is_seen = [seen = simd::load(rows.data[Rows::extra] + k)](Index a) {
      return seen == static_cast<double>(a + 1);
    };
    Pack largest{}, own{};
    for (Index a = 0; a < n; ++a) {
      p[a] = simd::load(&rows.predictors[a].values[k]);
      largest = p[a] > largest ? p[a] : largest;
      own = is_seen(a) ? p[a] : own;
    }
    Pack total = simd::exp(-largest);
    for (Index a = 0; a < n; ++a) total += p[a] = simd::exp(p[a] - largest);
    write(own - largest - simd::log(total));
    for (Index a = 0; a < n; ++a) {
      p[a] /= total;
      write(is_seen(a) ? 1.0 - p[a] : -p[a]);
    }
    if (!rows.curved) continue;
    const auto excess = [&](Index a, Index b) { return a == b ? 1.0 - p[b] : -p[b]; };
    for (Index a = 0; a < n; ++a) {
      for (Index b = 0; b <= a; ++b) write(-p[a] * excess(a, b));
    }
    for (Index a = 0; a < n; ++a) {
      for (Index b = 0; b <= a; ++b) {
        for (Index c = 0; c <= b; ++c)
          write(p[a] * (p[b] * excess(b, c) - excess(a, b) * excess(a, c)));
      }
    }
  }
}

}  // namespace fmala::detail

namespace fmala::latent {

/// Categories with no order. The response is a category's number among the `names`, from 1. The log
/// odds of each against the first are the parameter mu<name>, and all these have the Model's
/// components, with values of their own.
inline Family categorical(const Column& numbers, const std::vector<std::string>& names) {
  const Index n = detail::count(names);
  if (n < 2 || n > detail::most_unordered)
    detail::fail({"fmala::latent: the response has ", n,
                  " categories, and the family categorical takes from 2 to ",
                  detail::most_unordered});
  if (std::set(names.begin(), names.end()).size() < names.size())
    detail::fail({"fmala::latent: two categories have the same name"});
  detail::Likelihood family("categorical", numbers.values, detail::Range::unordered);
  family.categories = names;
  std::vector<double> rows(n);
  for (const Index i : family.observed) {
    const double y = family.y[i];
    if (!(y >= 1 && y <= static_cast<double>(n) && y == std::floor(y)))
      detail::fail({"fmala::latent: the response in row ", i + 1, " is ", y,
                    "; it must be the number of a category, from 1 to ", n});
    rows[static_cast<std::size_t>(family.extra[i] = y - 1)] += 1;
  }
  // Where no row has a category, half of one stands in.
  const auto log_odds = [&](Index k) {
    return std::log(std::max(rows[k], 0.5) / std::max(rows[0], 0.5));
  };
  family.mu() = {"mu" + names[1], Link::identity, -1, log_odds(1)};
  for (Index k = 2; k < n; ++k)
    family.add_parameter({"mu" + names[k], {}}, Link::identity, log_odds(k));
  family.kernel = detail::differentiate_categories;
  family.concave = true;
  detail::set_chances(family, 1, [](double eta, const Vector& others, double* out) {
    out[0] = 0;
    out[1] = eta;
    std::copy_n(others.data(), others.size(), out + 2);
    detail::normalise_logs(out, others.size() + 2);
  });
  return family;
}

/// The same, from a level for every row.
inline Family categorical(const Labels& categories) {
  std::vector<double> numbers;
  for (const Index k : categories.index) numbers.push_back(static_cast<double>(k + 1));
  return categorical(numbers, categories.levels);
}

}  // namespace fmala::latent
