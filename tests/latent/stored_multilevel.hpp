#pragma once

#include "support/latent.hpp"

// The runs of tests/fixtures/checkpoints/multilevel_*.
namespace support {

struct StoredMultilevel {
  std::string name;
  latent::Model model;
  std::string moves;  // as the fit describes them
};

inline std::vector<StoredMultilevel> stored_multilevel_runs() {
  using namespace latent;
  constexpr Index n = 60;
  const Vector y = wiggle(n), x = wiggle(n, 2);
  const Vector outcomes = tabulate(
      n, [](double i) { return std::sin(square(std::fmod(i, 30))) + std::cos(i * i) / 4 > 0; });
  const Varying many{
      .slopes = {{"x", x}, {"z", wiggle(n, 3)}, {"w", wiggle(n, 4)}, {"v", wiggle(n, 5)}}};
  std::vector<Edge> path;
  for (Index i = 1; i < n; ++i) path.emplace_back(i - 1, i);
  return {
      {"nested",
       {gaussian(y),
        {intercept(), group("a", cycle(n, 12), {.slopes = {{"x", x}}}), group("b", cycle(n, 4))}},
       "exact draws of the unknowns, which are integrated out"},
      {"crossed",
       {gaussian(y), {intercept(), group("a", cycle(n, 7)), group("b", cycle(n, 4))}},
       "in 2 blocks, which are integrated out"},
      {"many",
       {gaussian(y), {intercept(), group("a", cycle(n, 6), many)}},
       "exact draws of the unknowns, and centred moves"},
      {"binary",
       {binomial(outcomes), {intercept(), linear("x", x), group("a", cycle(n, 30))}},
       "Langevin steps for each level"},
      {"shared_variance",
       {gaussian(y), {intercept(), bym2("a", cycle(n, n), path)}},
       "of the field"}};
}

/// Asks to stop at the given evaluation of the last prior.
inline Fit sample_stored_multilevel(latent::Model model, const std::filesystem::path& folder,
                                    Index draws, long stop_at = -1) {
  const Options options{.chains = 1,
                        .warmup = 150,
                        .draws = draws,
                        .snapshots = 4,
                        .checkpoints = {.folder = folder, .resume = true}};
  model.set_prior(model.priors().back().first, {[&](double value) {
                    if (stop_at-- == 0) options.stop.request_stop();
                    return -std::abs(value);
                  }});
  return sample(model, options);
}

}  // namespace support
