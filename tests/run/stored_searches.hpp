#pragma once

#include "plain_models.hpp"

// The runs of tests/fixtures/checkpoints/search_*. The two of a65ecab were written by that release.
namespace support {

/// A Gaussian in which each coordinate is tied to the next with the weight `path`, to all the
/// others with `mean`, and to each other one by `decay` to the power of their distance.
struct TiedGaussian {
  fmala::Index d;
  double path, mean, decay;

  fmala::Index dimension() const { return d; }

  void gradient(const fmala::Vector& x, fmala::Vector& out) const {
    const double sum = std::accumulate(x.data(), x.data() + d, 0.0);
    for (fmala::Index i = 0; i < d; ++i)
      out[i] = mean * sum - x[i] + path * ((i > 0 ? x[i - 1] : 0) + (i + 1 < d ? x[i + 1] : 0));
    double ahead = 0;
    double behind = 0;
    for (fmala::Index i = 1; i < d; ++i) {
      out[i] -= ahead = decay * (ahead + x[i - 1]);
      out[d - 1 - i] -= behind = decay * (behind + x[d - i]);
    }
  }

  double log_density(const fmala::Vector& x) const {
    fmala::Vector slope(d);
    gradient(x, slope);
    return std::inner_product(x.data(), x.data() + d, slope.data(), 0.0) / 2;
  }
};

/// Calls `visit` with each run's name, its target, and what the fit says was found.
template <class Visit>
void for_each_stored_search(Visit visit) {
  visit("gradient_a65ecab", TiedGaussian{80, 0.45, 0, 0}, "");
  visit("autodiff_a65ecab", plain::by_autodiff(plain::Schools{}), "");
  visit("diagonal", TiedGaussian{5, 0, 0, 0}, "the precision is diagonal");
  visit("band", TiedGaussian{80, 0.45, 0, 0}, "a band of width 1");
  visit("low_rank", TiedGaussian{310, 0, 0.999 / 310, 0}, "diagonal plus rank");
  visit("dense", TiedGaussian{110, 0, 0, 0.9}, "the precision is dense");
  visit("scales", plain::Schools{}, "");  // carried only if so short a warm-up finds the neck
  visit("scales_autodiff", plain::by_autodiff(plain::Funnel{70}), "given the hyperparameters x[1]");
}

inline fmala::Options stored_search_options(const std::filesystem::path& folder,
                                            fmala::Index draws) {
  return {.chains = 1,
          .warmup = 120,
          .draws = draws,
          .keep = {0, 1},
          .checkpoints = {.folder = folder, .resume = true}};
}

}  // namespace support
