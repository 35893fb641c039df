#pragma once

#include "fmala/latent/assembly/conflicts.hpp"
#include "fmala/latent/assembly/field.hpp"
#include "fmala/latent/assembly/hyperparameters.hpp"
#include "fmala/latent/assembly/thresholds.hpp"

// A model's priors by name: listing, describing and reviewing them.
namespace fmala::detail {

struct [[FMALA_WIDTH_TAG]] NamedPriors {
  using List = std::vector<std::pair<std::string, std::string>>;
  static constexpr const char* joint = "joint";

  const Assembly& a;
  const AllCoefficients& coefficients;
  const Hyperparameters& hyper;

  /// The thresholds share one, which is listed in the intercept's place.
  std::string name_of(const Coefficients& own, Index j) const {
    return j == 0 && family().is_ordinal() ? threshold_name : own.name(j);
  }

  /// A group's correlations, which alone can be negative, share one too. Empty for a threshold's
  /// gap.
  std::string name_of(Index k) const {
    if (family().is_ordinal() && k < count(family().hyperparameters)) return {};
    for (const Stack::Placed& part : a.stack.parts) {
      const Index own = k - part.first_hyperparameter;
      if (own >= 0 && own < count(part.hyperparameters) && !part.shared_prior.empty() &&
          part.hyperparameters[own].lower < 0)
        return part.shared_prior;
    }
    return hyper.list()[k].name;
  }

  [[gnu::cold]] List list() const {
    List all;
    for (const Coefficients& own : coefficients.each) {
      for (Index j = 0; j < own.size(); ++j) {
        const std::string& given = own.columns().list[j].own_prior;
        all.emplace_back(name_of(own, j), given.empty() ? joint : given);
      }
      for (const auto& [j, prior] : own.own_priors())
        all[own.columns().first + j].second = prior.description;
    }
    for (Index k = 0; k < hyper.size(); ++k) {
      if (!name_of(k).empty() && (k == 0 || name_of(k) != name_of(k - 1)))
        all.emplace_back(name_of(k), hyper.list()[k].prior.description);
    }
    return all;
  }

  [[gnu::cold]] std::string describe() const {
    std::string text;
    a.likelihoods.for_predictors([&](const Observations& response, Index j) {
      const Coefficients& own = coefficients.each[response.place().predictor + j];
      const std::string& prefix = response.family().of_predictor(j).prefix;
      if (!own.has_joint_prior()) return;
      text +=
          join({own.own_priors().empty() || family().is_ordinal() ? "  the" : "  the other",
                " coefficients", prefix.empty() ? "" : " of " + prefix.substr(0, prefix.size() - 1),
                " ~ Zellner's joint normal, with a scale of ",
                number(coefficient_prior_width * own.columns().scale, 4), " about an eta of ",
                number(own.columns().typical, 4), "\n"});
    });
    for (const auto& [name, prior] : list()) {
      const bool at_means = name == threshold_name || (name.ends_with("intercept") &&
                                                       name.find("beta_") == std::string::npos &&
                                                       name.find("cor_") == std::string::npos);
      if (prior != joint && !prior.starts_with("horseshoe"))  // whose part describes it

        text += join({"  ", name, " ~ ", prior, at_means ? ", at the predictors' means\n" : "\n"});
    }
    return text;
  }

  /// The fit's warnings. `draws` has a column for each parameter.
  [[gnu::cold]] std::vector<Warning> review(const Matrix& draws) const {
    std::vector<Warning> found;
    for (const Coefficients& own : coefficients.each)
      found.push_back(
          conflict_of(own, family().is_ordinal()
                               ? with_intercept_first(draws, own.size(), family().thresholds())
                               : draws));
    std::vector<double> means;
    for (Index k = 0; k < hyper.size(); ++k) {
      const Values own = column(draws, coefficients.size() + k);
      found.push_back(conflict_of(hyper.list()[k], own));
      found.push_back(exact_fit(hyper.list()[k], own));
      means.push_back(mean(own));
    }
    for (const Stack::Placed& part : a.stack.parts) {
      if (part.review) found.push_back(part.review(&means[part.first_hyperparameter]));
    }
    std::erase(found, Warning());
    return found;
  }

 private:
  const Likelihood& family() const { return a.likelihoods.first().family(); }
};

}  // namespace fmala::detail
