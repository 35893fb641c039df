#pragma once

#include "fmala/latent/assembly/field.hpp"
#include "fmala/latent/assembly/hyperparameters.hpp"
#include "fmala/latent/assembly/thresholds.hpp"

namespace fmala::detail {

/// What a model reports of a position: its parameters, its effects, and each predictor in each row.
/// Any held coefficients must be in their places among the position's unknowns.
struct [[FMALA_WIDTH_TAG]] ReportedValues {
  const Assembly& a;
  const AllCoefficients& coefficients;
  const Hyperparameters& hyper;

  Index parameters() const { return coefficients.size() + hyper.size(); }

  /// Any `size` of them, from number `first` on.
  void write(const double* position, Index first, Index size, double* out) const {
    const Index end = first + size;
    Index next = parameters();  // the number of the next kind's first value
    if (first == 0 && end >= next) {
      write_parameters(position, out);
    } else if (first < next) {
      Vector own(next);
      write_parameters(position, own.data());
      std::copy(own.data() + first, own.data() + std::min(end, next), out);
    }
    const double* const x = position + hyper.dimension();
    for (const Stack::Placed& part : a.stack.parts) {
      if (part.arrays.empty()) continue;
      constexpr double work_per_effect = 3;
      const Index from = std::max(first, next),
                  effects = std::min(end, next + part.effects.size()) - from;
      for_ranges(
          effects, work_per_effect * static_cast<double>(effects), [&](Index begin, Index stop) {
            for (Index k = from + begin; k < from + stop; ++k)
              out[k - first] = part.scale * part.effects.apply(k - next, x + part.first_unknown);
          });
      next += part.effects.size();
    }
    a.likelihoods.for_predictors([&](const Observations& response, Index j) {
      const Index from = std::max(first, next), to = std::min(end, next + a.rows());
      if (from < to)
        write_predictor(response.predictors()[j], x, from - next, to - next, out + (from - first));
      next += a.rows();
    });
  }

  Vector natural_hyperparameters(const double* position) const {
    Vector theta(hyper.dimension());
    std::copy_n(position, theta.size(), theta.data());
    hyper.constrain_in_place(theta);
    return theta;
  }

 private:
  /// The coefficients in their columns' units, and then the hyperparameters.
  void write_parameters(const double* position, double* out) const {
    const Vector theta = natural_hyperparameters(position);
    for (const Coefficients& own : coefficients.each) own.report(position + hyper.dimension(), out);
    double* const reported = out + coefficients.size();
    std::copy_n(theta.data(), hyper.size(), reported);
    for (const Stack::Placed& part : a.stack.parts) {
      if (part.report) part.report(reported + part.first_hyperparameter);
    }
    const Likelihood& family = a.likelihoods.first().family();
    if (family.is_ordinal()) report_thresholds(out, coefficients.size(), family.thresholds());
  }

  /// In the rows from `first` to `end`, without the offset, or an intercept that the thresholds
  /// hold.
  void write_predictor(const LinearPredictor& predictor, const double* x, Index first, Index end,
                       double* out) const {
    constexpr double rounding =
        1e-13;  // what is left of the intercept in a row whose predictors are all 0
    const double scale = predictor.scale, hidden = a.likelihoods.first().family().is_ordinal()
                                                       ? coefficients.each[0].intercept(x)
                                                       : 0;
    const double centre = predictor.centre - hidden,
                 least = hidden == 0 ? 0 : rounding * (1 + std::abs(hidden));
    const auto value_of = [&](simd::Pack product) {
      const simd::Pack value = centre + scale * product;
      return simd::abs(value) < least ? simd::Pack{} : value;
    };
    if (end == first + 1)
      return void(*out = value_of(simd::splat(predictor.all_rows().predict(first, x)))[0]);
    const double work = predictor.all_rows().cost(/*third=*/false) / 2 *
                        static_cast<double>(end - first) / static_cast<double>(a.rows());
    for_ranges(end - first, work, [&](Index from, Index to) {
      TileRow tile;
      for (Index row = first + from; row < first + to;) {
        const Index skipped = row % tile_size,
                    size = std::min(tile_size - skipped, first + to - row);
        predictor.all_rows().predict(row - skipped, x, tile);
        simd::for_packs(size, [&](auto at) {
          at.put(out + (row - first), value_of(at(tile.values.data() + skipped)));
        });
        row += size;
      }
    });
  }
};

}  // namespace fmala::detail
