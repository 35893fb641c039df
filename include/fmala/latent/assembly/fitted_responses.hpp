#pragma once

#include "fmala/latent/assembly/likelihoods.hpp"
#include "fmala/latent/assembly/row_law.hpp"

namespace fmala::detail {

/// The responses of a model's own rows at one draw: every row of one response, and then of the
/// next.
struct [[FMALA_WIDTH_TAG]] FittedResponses {
  const Likelihoods& likelihoods;
  const double* values;  // as they are reported
  Index coefficients, first_eta;

  Vector means() const {
    return each([](const RowLaw& law, const Observations& own, Index /*response*/, Index row) {
      if (!own.family().mean) fail({"fmala::latent: a custom family has no known mean; use eta"});
      return law.mean(own.family().facts(row));
    });
  }

  Vector draw(Rng& rng) const {
    if (likelihoods.correlated()) return draw_correlated(*likelihoods.correlated(), rng);
    return each([&](const RowLaw& law, const Observations& own, Index /*response*/, Index row) {
      if (!own.family().draw)
        fail({"fmala::latent: a custom family cannot be drawn from; use eta"});
      return law.draw(own.family().facts(row), rng);
    });
  }

 private:
  Vector draw_correlated(const CorrelatedResiduals& correlated, Rng& rng) const {
    const ResidualStructure& structure = correlated.structure();
    const Index m = structure.size;
    const std::vector<double> root =
        structure.root(values + coefficients + correlated.first_hyperparameter());
    std::map<Index, Vector> noise;  // of each block
    return each([&](const RowLaw& law, const Observations& /*own*/, Index response, Index row) {
      const auto [own, is_new] = noise.try_emplace(structure.block_of(row), m);
      if (is_new) rng.fill_normal(own->second);
      return law.eta() + law.theta()[0] * dot(&root[structure.position_of(response, row) * m],
                                              own->second.data(), m);
    });
  }

  Vector each(const std::function<double(const RowLaw&, const Observations&, Index, Index)>&
                  value_of) const {
    const Index rows = likelihoods.rows();
    Vector out(rows * count(likelihoods.each()));
    for (Index response = 0; response < count(likelihoods.each()); ++response) {
      const Observations& own = likelihoods.each()[response];
      const double* const eta = values + first_eta + own.place().predictor * rows;
      RowLaw law(own.family(), coefficients + own.place().hyperparameter);
      law.set_parameters(values + law.first_parameter());
      for (Index i = 0; i < rows; ++i) {
        for (Index j = 0; j < count(own.predictors()); ++j)
          law.set_predictor(j, eta[j * rows + i] + own.predictors()[j].offset(i));
        out[response * rows + i] = value_of(law, own, response, i);
      }
    }
    return out;
  }
};

}  // namespace fmala::detail
