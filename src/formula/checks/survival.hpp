#pragma once

#include <fmala/latent/families/censored.hpp>
#include <map>

namespace fmala::formula::detail {

/// The share of a censored response that lies above each of some times, by Turnbull's estimate.
/// With only right censoring that is Kaplan and Meier's.
struct SurvivalCurve {
  explicit SurvivalCurve(const fmala::detail::Likelihood& family) {
    using Censoring = fmala::detail::CensoredRows;
    constexpr std::size_t most_times = 200;
    const Vector &codes = family.further_data[0], &upper = family.further_data[1];
    std::vector<double> all;
    for (const Index i : family.observed)
      all.insert(all.end(),
                 {family.y[i], codes[i] == Censoring::interval ? upper[i] : family.y[i]});
    std::sort(all.begin(), all.end());
    all.erase(std::unique(all.begin(), all.end()), all.end());
    const std::size_t n = std::min(all.size(), most_times);
    for (std::size_t k = 1; k <= n; ++k) times.push_back(all[k * all.size() / n - 1]);
    std::map<std::pair<Index, Index>, double> spans;  // of cells, each with its rows' weight
    for (const Index i : family.observed) {
      const Index own = cell_of(family.y[i]),
                  next = std::upper_bound(times.begin(), times.end(), family.y[i]) - times.begin();
      const Index first = codes[i] == Censoring::left   ? 0
                          : codes[i] == Censoring::none ? own
                                                        : next;
      const Index last = codes[i] == Censoring::right      ? std::ssize(times)
                         : codes[i] == Censoring::interval ? cell_of(upper[i])
                                                           : own;
      spans[{first, last}] += family.weights.size() > 0 ? family.weights[i] : 1;
    }
    estimate(spans);
  }

  /// Cell k ends at time k, and the last lies beyond them all.
  Index cell_of(double y) const {
    return std::lower_bound(times.begin(), times.end(), y) - times.begin();
  }

  std::vector<double> times, above;

 private:
  /// Each round shares a row among its cells, in proportion to their masses.
  void estimate(const std::map<std::pair<Index, Index>, double>& spans) {
    constexpr int rounds = 300;  // leave it finer than a figure shows
    std::vector<double> masses(times.size() + 1, 1), below(masses.size() + 1);
    for (int round = 0; round <= rounds; ++round) {
      std::partial_sum(masses.begin(), masses.end(), below.begin() + 1);
      std::vector<double> changes(below.size());
      for (const auto& [span, weight] : spans) {
        const double rate = weight > 0 ? weight / (below[span.second + 1] - below[span.first]) : 0;
        changes[span.first] += rate;
        changes[span.second + 1] -= rate;
      }
      std::partial_sum(changes.begin(), changes.end(), changes.begin());
      for (std::size_t k = 0; k < masses.size(); ++k) masses[k] *= std::max(changes[k], 0.0);
    }
    for (std::size_t k = 0; k < times.size(); ++k) above.push_back(1 - below[k + 1] / below.back());
  }
};

}  // namespace fmala::formula::detail
