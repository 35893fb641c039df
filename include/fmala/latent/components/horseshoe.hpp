#pragma once

#include "fmala/latent/components/coefficients.hpp"
#include "fmala/latent/components/group.hpp"
#include "fmala/models/math.hpp"

namespace fmala::detail {

/// A coefficient is z / sqrt(1 / slab^2 + 1 / (global local)^2), with z standard normal. The part's
/// own unknowns are the logs of the global scale, of the slab and of each local scale.
class Horseshoe final : public Transform {
 public:
  /// The global scale is half-Cauchy with this scale, times the noise.
  Horseshoe(Index size, double usual_global) : size_(size), log_usual_(std::log(usual_global)) {}

  void apply(const At& x, double* coefficients, double* /*own*/) const override {
    const double per_slab = std::exp(-2 * x.own[slab]);
    simd::for_packs(size_, [&](auto at) {
      at.put(coefficients,
             at(x.coefficients) / simd::sqrt(per_slab + per_scale(x, at(x.own + locals))));
    });
  }

  double log_prior(const At& x) const override {
    simd::Pack total{};
    simd::for_packs(size_, [&](auto at) {
      const simd::Pack size = simd::abs(at(x.own + locals));
      total -= at.inside(size + simd::log1p(simd::exp(-2.0 * size)));
    });
    const double excess = global_excess(x);
    return simd::sum(total) - dot(x.coefficients, x.coefficients, size_) / 2 + excess -
           softplus(2 * excess) -
           slab_freedom * (x.own[slab] + slab_scale * slab_scale * std::exp(-2 * x.own[slab]) / 2);
  }

  void pull_back(const At& x, double* of_coefficients, double* of_own) const override {
    const double per_slab = std::exp(-2 * x.own[slab]);
    simd::Pack of_global{}, of_both{};
    simd::for_packs(size_, [&](auto at) {
      const simd::Pack z = at(x.coefficients), local = at(x.own + locals),
                       variance = 1.0 / (per_slab + per_scale(x, local)),
                       of_z = at(of_coefficients) * simd::sqrt(variance),
                       of_scale = of_z * z * (1.0 - per_slab * variance);
      of_both += at.inside(of_z * z);
      of_global += at.inside(of_scale);
      at.put(of_coefficients, of_z - z);
      at.put(of_own + locals, of_scale + 2.0 / (1.0 + simd::exp(2.0 * local)) - 1.0);
    });
    of_own[global] = simd::sum(of_global) - std::tanh(global_excess(x));
    of_own[slab] =
        simd::sum(of_both - of_global) + slab_freedom * (slab_scale * slab_scale * per_slab - 1);
  }

  void report(const At& x, double scale, double* effects) const override {
    for (const Index k : {global, slab}) effects[k] = scale * std::exp(x.own[k]);
  }

  enum : Index { global, slab, locals };

 private:
  /// A large coefficient is like Student's t with these, as in brms.
  static constexpr double slab_freedom = 4, slab_scale = 2;

  static simd::Pack per_scale(const At& x, simd::Pack local) {
    return simd::exp(-2.0 * (x.own[global] + local));
  }
  double global_excess(const At& x) const { return x.own[global] - log_usual_ - std::log(x.noise); }

  Index size_;
  double log_usual_;
};

}  // namespace fmala::detail

namespace fmala::latent {

/// beta_<name> for each predictor, under the regularised horseshoe that expects so many of them to
/// matter (Piironen and Vehtari 2017). There may be more of them than rows. horseshoe[global] and
/// horseshoe[slab] are its scales, for one sd of a predictor.
inline Component horseshoe(std::vector<Slope> predictors, double expected) {
  return Component([predictors = std::move(predictors), expected](const detail::Setting& setting) {
    using namespace detail;
    const Index p = count(predictors);
    const std::string text = "horseshoe(" + number(expected, 4) + ')';
    if (!(expected > 0 && expected < static_cast<double>(p)))
      fail({"fmala::latent: ", text, " is of ", p,
            " coefficients; it must expect more than none of them to matter, and fewer than all"});
    Part all("", p);
    all.report_unknowns();
    for (const Slope& x : predictors) {
      Part one = linear(x.name, x.x).build(setting);
      one.loadings[0].index.assign(setting.rows, count(all.coefficients));
      all.loadings.push_back(std::move(one.loadings[0]));
      all.coefficients.emplace_back(one.coefficients[0]).own_prior = text;
    }
    Part& scales =
        all.companions.emplace_back(join({p, " coefficients ~ ", text}), Horseshoe::locals + p);
    scales.transform = std::make_shared<const Horseshoe>(
        p, expected / (static_cast<double>(p) - expected) /
               std::sqrt(static_cast<double>(setting.observed.size())));
    scales.arrays = {{"horseshoe", {"global", "slab"}}};
    for (Index k = 0; k < Horseshoe::locals; ++k) scales.effects.add();
    return all;
  });
}

}  // namespace fmala::latent
