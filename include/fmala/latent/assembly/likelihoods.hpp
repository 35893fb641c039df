#pragma once

#include "fmala/latent/assembly/correlated_residuals.hpp"

namespace fmala::detail {

/// The log likelihood of all a model's responses, which have the same rows.
class [[FMALA_WIDTH_TAG]] Likelihoods {
 public:
  [[gnu::cold]] Likelihoods(std::vector<Likelihood> families, const Stack& stack) {
    Observations::Place place{0, 0, families.size() == 1};
    for (Likelihood& family : families) {
      const Likelihood& own = each_.emplace_back(std::move(family), stack, place).family();
      place.predictor += own.predictors();
      place.hyperparameter += count(own.hyperparameters);
      RowList both;
      std::set_union(observed_.begin(), observed_.end(), own.observed.begin(), own.observed.end(),
                     std::back_inserter(both));
      observed_ = std::move(both);
    }
    predictors_ = place.predictor;
    for (const Stack::Placed& part : stack.parts) {
      if (part.residuals) correlated_.emplace(each_, stack, part);
    }
  }

  const std::vector<Observations>& each() const { return each_; }
  const Observations& first() const { return each_.front(); }
  const std::optional<CorrelatedResiduals>& correlated() const { return correlated_; }
  /// Whether there is one response, with independent residuals.
  bool is_plain() const { return each_.size() == 1 && !correlated_; }

  /// Whether that response is also used, so that its family alone gives the likelihood.
  bool is_one_family() const { return is_plain() && !first().family().is_ignored; }

  bool is_nonlinear() const {
    return std::any_of(each_.begin(), each_.end(), [](const Observations& own) {
      return own.family().mean_function.has_value();
    });
  }

  Index rows() const { return first().family().y.size(); }
  const RowList& observed() const { return observed_; }  // the rows with any response
  Index predictors() const { return predictors_; }

  /// Calls visit(its response, its number there) for each predictor in turn.
  template <class Visit>
  void for_predictors(Visit visit) const {
    for (const Observations& own : each_) {
      for (Index j = 0; j < count(own.predictors()); ++j) visit(own, j);
    }
  }

  void for_pairs(const PairVisitor& visit) const {
    if (correlated_) return correlated_->for_pairs(visit);
    for (const Observations& own : each_) own.for_pairs(visit);
  }

  [[gnu::cold]] void wire(const SparsePattern& pattern, bool concave) {
    if (correlated_) return correlated_->wire(pattern);
    for (Observations& own : each_) own.wire(pattern, concave);
  }

  double cost(Derivatives needs) const {
    double total = correlated_ ? correlated_->cost(needs >= Derivatives::hessian) : 0;
    for (const Observations& own : each_)
      total += own.cost(correlated_ ? Derivatives::gradient : needs);
    return total;
  }

  /// What the functions below take of the model's hyperparameters. For a plain response it is its
  /// family's whole theta, and otherwise those hyperparameters with 0 for any that they do not use.
  Vector theta_of(const double* all) const {
    if (is_plain()) return first().family_theta(all);
    const Index of_families = each_.back().place().hyperparameter +
                              count(each_.back().family().hyperparameters),
                from = correlated_ ? correlated_->first_hyperparameter() : of_families;
    Vector theta = filled(from + (correlated_ ? correlated_->structure().parameters() : 0));
    std::copy_n(all, of_families, theta.data());
    std::copy(all + from, all + theta.size(), theta.data() + from);
    return theta;
  }

  /// The part that does not depend on x.
  double constant(const Vector& theta) const {
    if (is_plain()) return first().constant(theta);
    double total = 0;
    for (Index k = 0; k < count(each_) && !correlated_; ++k)
      total += each_[k].constant(each_[k].family_theta(theta.data()));
    return total;
  }

  /// Returns the rest, and sets the derivatives in `out` to its own.
  double evaluate(const Vector& theta, const Vector& x, Derivatives needs, const Sparse& sigma,
                  Evaluation<Sparse>& out, const HeldTerms* held) const {
    if (is_one_family()) return first().evaluate(theta, x, needs, sigma, out, held);
    if (needs >= Derivatives::gradient) fill(out.gradient, 0);
    if (needs >= Derivatives::hessian) fill(out.hessian.values(), 0);
    if (needs >= Derivatives::laplacian) fill(out.laplacian, 0);
    if (first().family().is_ignored) return 0;
    if (correlated_) return correlated_->add(each_, theta.data(), x, needs, out);
    double total = 0;
    for (const Observations& own : each_)
      total += own.add(own.family_theta(theta.data()), x, needs, sigma, out);
    return total;
  }

  /// The whole log likelihood of each of the `observed` rows.
  void pointwise(const Vector& theta, const double* x, double* out) const {
    if (is_plain()) return first().pointwise(theta, x, out);
    if (correlated_) return correlated_->pointwise(each_, theta.data(), x, observed_, out);
    Vector totals = filled(rows()), logs(rows());
    for (const Observations& own : each_) {
      own.pointwise(own.family_theta(theta.data()), x, logs.data());
      for (Index k = 0; k < own.rows(); ++k) totals[own.family().observed[k]] += logs[k];
    }
    for (const Index row : observed_) *out++ = totals[row];
  }

 private:
  std::vector<Observations> each_;
  std::optional<CorrelatedResiduals> correlated_;
  RowList observed_;
  Index predictors_;
};

}  // namespace fmala::detail
