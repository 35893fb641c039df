#pragma once

#include <fmala/latent/assembly/exact_field.hpp>

#include "formula/terms/range_grid.hpp"

namespace fmala::formula::detail {

/// Draws an exact field anywhere, given its values at the sites. Each draw has a field from the
/// prior, as a sum of waves, and adds the kriged difference between the two at the sites. So points
/// are correlated as they should be, though each is worked out alone.
class BetweenSites {
 public:
  /// Each column has one value's draws. Those of the sites follow one another.
  BetweenSites(const fmala::detail::ExactField& field, Index draws, const double* sds,
               const double* ranges, const double* at_sites, Rng rng)
      : field_(field), sds_(sds, sds + draws), grid_({ranges, sds_.size()}) {
    draw_waves(ranges, rng);
    const Index n = field.nodes();
    solved_.resize(2 * n, draws);
    for (Index j = 0; j < n; ++j) {
      const Vector prior = prior_at(field.sites()[j].first, field.sites()[j].second);
      for (Index s = 0; s < draws; ++s)
        solved_(j, s) = solved_(n + j, s) = at_sites[j * draws + s] - sds[s] * prior[s];
    }
    std::vector<double> root;
    for (Index k = 0; k < grid_.size(); ++k) {
      field.factorise(grid_[k], root);
      for (Index s = 0; s < draws; ++s) {
        const auto [below, share] = grid_.place_of(s);
        if (k != below && k != below + 1) continue;
        fmala::detail::poll();
        double* const own = &solved_((k - below) * n, s);
        fmala::detail::small::solve_forward(root.data(), n, n, own);
        fmala::detail::small::solve_backward(root.data(), n, n, own);
        for (Index j = 0; j < n; ++j) own[j] *= k == below ? 1 - share : share;
      }
    }
  }

  /// To each draw's eta at a point.
  void add(double x, double y, double* eta) const {
    const std::vector<double> distances = field_.log_distances(x, y);
    std::vector<double> correlations;  // with the sites, at each range in turn
    for (Index k = 0; k < grid_.size(); ++k)
      std::transform(distances.begin(), distances.end(), std::back_inserter(correlations),
                     fmala::detail::MaternCorrelation(grid_[k]));
    const Vector prior = prior_at(x, y);
    for (Index s = 0; s < prior.size(); ++s)
      eta[s] += sds_[s] * prior[s] +
                fmala::detail::dot(&correlations[grid_.place_of(s).below * field_.nodes()],
                                   solved_.col(s).data(), solved_.rows());
  }

 private:
  struct Wave {
    double amplitude;
    Vector east, north, phase;  // of each draw
  };

  /// The variance beyond the frequency f is 1 / (1 + (f range)^2 / 8). Each wave is drawn from a
  /// band that has a quarter of what is left, so that any distance has several of its own scale.
  void draw_waves(const double* ranges, Rng& rng) {
    constexpr int waves = 32;  // the last has all the rest, which is 1e-4 of the variance
    constexpr double share = 0.25, turn = 2 * std::numbers::pi;
    const Index draws = std::ssize(sds_);
    double left = 1;
    for (int m = 1; m <= waves; ++m) {
      const double variance = m < waves ? share * left : left;
      Wave own{std::sqrt(2 * variance), Vector(draws), Vector(draws), Vector(draws)};
      for (Index s = 0; s < draws; ++s) {
        const double frequency = std::sqrt(8 / (left - variance * uniform(rng)) - 8) / ranges[s];
        const double direction = turn * uniform(rng);
        own.east[s] = frequency * std::cos(direction);
        own.north[s] = frequency * std::sin(direction);
        own.phase[s] = turn * uniform(rng);
      }
      waves_.push_back(std::move(own));
      left -= variance;
    }
  }

  /// With an sd of 1.
  Vector prior_at(double x, double y) const {
    namespace simd = fmala::detail::simd;
    const double east = x - field_.sites()[0].first, north = y - field_.sites()[0].second;
    Vector total = fmala::detail::filled(std::ssize(sds_));
    for (const Wave& wave : waves_) {
      simd::for_packs(total.size(), [&](auto at) {
        const simd::Pack angle =
            at(wave.phase.data()) + east * at(wave.east.data()) + north * at(wave.north.data());
        at.put(total.data(), at(total.data()) + wave.amplitude * simd::sin_cos(angle).cos);
      });
    }
    return total;
  }

  const fmala::detail::ExactField& field_;
  std::vector<double> sds_;
  RangeGrid grid_;
  std::vector<Wave> waves_;
  Matrix solved_;  // each draw's differences over the correlation matrices of its two ranges
};

}  // namespace fmala::formula::detail
