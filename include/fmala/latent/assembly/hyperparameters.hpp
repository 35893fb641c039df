#pragma once

#include "fmala/latent/assembly/shared_variance.hpp"
#include "fmala/latent/prior.hpp"
#include "fmala/models/parameters.hpp"

namespace fmala::detail {

/// A model's hyperparameters with their priors. Each is sampled in units of its scale, within what
/// both it and its prior allow.
class Hyperparameters {
 public:
  Hyperparameters() = default;
  /// So many `held` coefficients are sampled after them, as they are.
  [[gnu::cold]] Hyperparameters(std::vector<latent::Hyperparameter> all, Index held)
      : list_(std::move(all)) {
    for (const latent::Hyperparameter& h : list_) {
      const double lower = std::max(h.lower, h.prior.lower);
      const double upper = std::min(h.upper, h.prior.upper);
      if (!h.prior.log_density || !(h.scale > 0 && h.scale < infinity))
        fail({"fmala::latent: ", h.name, " needs a prior and a positive scale"});
      if (!(lower < upper))
        fail({"fmala::latent: the prior ", h.prior.description, " lies outside the range of ",
              h.name, ", which is (", h.lower, ", ", h.upper, ")"});
      scaled_ = scaled_.interval(h.name, lower / h.scale, upper / h.scale);
    }
    if (held > 0) scaled_ = scaled_.real("held coefficients", held);
  }

  Index size() const { return count(list_); }
  /// With those.
  Index dimension() const { return scaled_.dimension(); }
  const std::vector<latent::Hyperparameter>& list() const { return list_; }
  const Parameters& parameters() const { return scaled_; }

  /// Whether that scale may be sampled: a prior with bounds would bend it.
  bool can_share(const SharedVariance& shared) const {
    for (const Index k : {Index{0}, shared.sd, shared.mix.value_or(0)}) {
      if (list_[k].prior.lower > list_[k].lower || list_[k].prior.upper < list_[k].upper)
        return false;
    }

    return true;
  }

  /// Maps to the natural scale, and returns the log Jacobian up to a constant.
  double constrain_in_place(Vector& theta) const {
    const double log_jacobian = scaled_.constrain_in_place(theta);
    for (Index k = 0; k < size(); ++k) theta[k] *= list_[k].scale;
    return log_jacobian;
  }

  /// The unconstrained theta with the other sign for entry k, if that is a correlation. One that
  /// the data see mostly through its square, as at times two steps apart, has a mode at each sign.
  [[gnu::cold]] std::optional<Vector> with_other_sign(Vector theta, Index k) const {
    if (k >= size() || list_[k].lower != -1) return {};

    theta[k] = -theta[k];

    return theta;
  }

  double log_prior(const Vector& theta) const {
    double total = family_prior ? family_prior(theta.data()) : 0;
    for (Index k = 0; k < size(); ++k) total += list_[k].prior.log_density(theta[k]);
    return total;
  }

  /// A joint one of the first few, beside their own. It may be null.
  std::function<double(const double* theta)> family_prior;

 private:
  std::vector<latent::Hyperparameter> list_;
  Parameters scaled_;
};

}  // namespace fmala::detail
