#pragma once

#include "fmala/latent/assembly/links.hpp"
#include "fmala/latent/assembly/row_kernel.hpp"
#include "fmala/latent/prior.hpp"

namespace fmala::detail {

/// A parameter of a family that may have a linear predictor.
struct Predictable {
  std::string name;
  Link natural;                     // the scale on which the kernel takes it
  Index place = -1;                 // in theta; -1 if it is only ever a predictor
  double centre = 0, scale = 1;     // of the default priors of its terms
  std::string prefix = name + '_';  // of their names
  Link link = natural;              // the scale of its predictor

  /// NaN if the parameter would be outside its range.
  double to_natural(double eta) const {
    return link == natural ? eta : function_of(natural).apply(function_of(link).invert(eta));
  }
};

/// A family's parameters. Those that have no predictor, and are the same in every row, are theta.
struct FamilyParameters {
  /// The first, whose predictor is eta.
  Predictable& mu() { return predictable.front(); }
  const Predictable& mu() const { return predictable.front(); }

  Index predictors() const { return count(predicted); }
  /// The parameter of predictor j. Number 0 is eta.
  const Predictable& of_predictor(Index j) const { return predictable[predicted[j]]; }

  /// The next parameter, which may have a predictor instead.
  void add_parameter(latent::Hyperparameter own, Link link, double centre = 0) {
    predictable.push_back({own.name, link, count(hyperparameters) + count(omitted), centre});
    hyperparameters.push_back(std::move(own));
  }

  /// Stops sampling the parameter at this place in theta.
  void omit(Index place) {
    const auto later = std::lower_bound(omitted.begin(), omitted.end(), place);
    hyperparameters.erase(hyperparameters.begin() + place - (later - omitted.begin()));
    omitted.insert(later, place);
  }

  /// Theta, from those of its entries that are sampled.
  Vector whole_theta(const double* sampled, Index size) const {
    Vector theta = filled(size + count(omitted));
    for (Index k = 0; k < theta.size(); ++k) {
      if (!std::binary_search(omitted.begin(), omitted.end(), k)) theta[k] = *sampled++;
    }
    return theta;
  }

  bool has_sigma() const { return !hyperparameters.empty() && hyperparameters[0].name == "sigma"; }

  /// Whether a positive second parameter, such as sigma, has a predictor.
  bool predicts_dispersion() const {
    return predictors() > 1 && predicted[1] == 1 && predictable[1].natural == Link::log;
  }

  std::vector<Predictable> predictable{{.name = "mu", .natural = Link::identity, .prefix = ""}};
  std::vector<int> predicted{0};                        // those that have a predictor, ascending
  std::vector<latent::Hyperparameter> hyperparameters;  // those of theta that are sampled
  std::vector<Index> omitted;                           // the places of the others, ascending
};

}  // namespace fmala::detail
