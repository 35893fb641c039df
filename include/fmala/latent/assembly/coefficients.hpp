#pragma once

#include "fmala/latent/assembly/part.hpp"
#include "fmala/models/calculus/wiring.hpp"

namespace fmala::detail {

/// The intercept and the slopes, which are the first unknowns: their priors, and their values in
/// the predictors' own units. The intercept, if there is one, is the first of them.
class Coefficients {
 public:
  [[gnu::cold]] Coefficients(std::vector<Part::Coefficient> list, bool has_intercept, double centre,
                             double scale)
      : list_(std::move(list)), has_intercept_(has_intercept), centre_(centre), scale_(scale) {
    for (Index j = 0; j < size(); ++j) {
      forms_.add({{j, 1}});
      priors_.push_back(latent::prior::normal(origin(j), 2.5 * unit(j)));
      for (Index k = 1; k < size() && j == 0 && has_intercept; ++k) {
        const double left = list_[k].mean - list_[k].removed;
        if (left != 0) forms_.extend({k, left / list_[k].sd});
      }
    }
  }

  Index size() const { return count(list_); }
  const std::string& name(Index j) const { return list_[j].name; }
  const latent::Prior& prior(Index j) const { return priors_[j]; }

  void set_prior(Index j, latent::Prior prior) {
    if (prior.lower > -infinity || prior.upper < infinity ||
        !std::isfinite(prior.log_density(origin(j))))
      fail({"fmala::latent: the prior ", prior.description, " of ", name(j),
            " leaves out some numbers; a coefficient needs one such as normal, student_t or "
            "cauchy"});
    priors_[j] = std::move(prior);
  }

  void for_pairs(const PairVisitor& visit) const {
    for (Index j = 0; j < size(); ++j) {
      for (const Forms::Entry& a : forms_[j]) {
        for (const Forms::Entry& b : forms_[j]) visit(a.column, b.column);
      }
    }
  }

  /// Returns the log prior, and adds its derivatives to `out`.
  double add(const Vector& x, Derivatives needs, Evaluation<Sparse>& out) const {
    double total = 0;
    for (Index j = 0; j < size(); ++j) {
      const auto [value, slope, bend] = differentiate(j, forms_.apply(j, x.data()));
      total += value;
      if (needs < Derivatives::gradient) continue;
      for (const Forms::Entry& a : forms_[j]) {
        out.gradient[a.column] += slope * a.value;
        for (const Forms::Entry& b : forms_[j]) {
          if (needs < Derivatives::hessian || b.column > a.column) break;
          out.hessian(a.column, b.column) += bend * a.value * b.value;
        }
      }
    }
    return total;
  }

  void report(const double* x, double* out) const {
    for (Index j = 0; j < size(); ++j) {
      out[j] = origin(j) + unit(j) * x[j];
      if (has_intercept_) out[0] -= list_[j].removed * out[j];
    }
  }

 private:
  double origin(Index j) const { return j == 0 && has_intercept_ ? centre_ : 0; }
  double unit(Index j) const { return scale_ / list_[j].sd; }

  /// In u, the value of form j. Derivatives only shape proposals, so differences serve.
  std::array<double, 3> differentiate(Index j, double u) const {
    if (const auto* normal = priors_[j].log_density.target<NormalPrior>()) {
      const double rate = unit(j) / normal->sd;
      const double z = (origin(j) - normal->mean) / normal->sd + rate * u;
      return {-z * z / 2, -z * rate, -rate * rate};
    }
    const auto at = [&](double v) { return priors_[j].log_density(origin(j) + unit(j) * v); };
    const double step = 1e-4 * (1 + std::abs(u));
    const double here = at(u);
    const double ahead = at(u + step) - here;
    const double behind = at(u - step) - here;
    return {here, (ahead - behind) / (2 * step), std::min((ahead + behind) / (step * step), -1e-3)};
  }

  std::vector<Part::Coefficient> list_;
  bool has_intercept_;
  double centre_, scale_;
  Forms forms_;  // what each prior is about
  std::vector<latent::Prior> priors_;
};

}  // namespace fmala::detail
