#pragma once

#include <set>
#include "fmala/core/once.hpp"
#include "fmala/latent/assembly/coefficients.hpp"

namespace fmala::detail {

/// Those of each predictor in turn, which are a model's first unknowns.
class AllCoefficients {
 public:
  /// The predictors `of_categories` share one joint prior.
  [[gnu::cold]] AllCoefficients(std::vector<Coefficients> given, bool of_categories)
      : each(std::move(given)) {
    if (!of_categories || each.size() < 2) return;
    std::vector<const JointPrior*> priors;
    for (const Coefficients& own : each) priors.push_back(&own.joint_prior());
    shared_.emplace(
        priors, each[0].columns().gram, each[0].columns().rows, [this](Index a, Index b) {
          const Coefficients::OwnPriors &one = each[a].own_priors(), &other = each[b].own_priors();
          return std::equal(one.begin(), one.end(), other.begin(), other.end(),
                            [](const auto& x, const auto& y) { return x.first == y.first; });
        });
  }

  Index size() const { return each.back().columns().first + each.back().size(); }

  /// With this prior for some of each predictor's.
  [[gnu::cold]] AllCoefficients with_prior(const std::vector<std::vector<Index>>& chosen,
                                           const latent::Prior& prior) const {
    std::vector<Coefficients> changed = each;
    for (std::size_t k = 0; k < chosen.size(); ++k) {
      if (!chosen[k].empty()) changed[k] = each[k].with_prior(chosen[k], prior);
    }
    return {std::move(changed), shared_.has_value()};
  }

  void for_pairs(const PairVisitor& visit) const {
    for (const Coefficients& own : each) own.for_pairs(visit);
    if (shared_) shared_->for_pairs(visit);
  }

  /// Before a Hessian is asked of it. The pattern must always be the same.
  void wire(const SparsePattern& pattern) const {
    wiring_([&] {
      for (const Coefficients& own : each) own.wire(pattern);
      if (shared_) shared_->wire(pattern, 0);
    });
  }

  /// Whether its priors tie no two coefficients that those of another do not.
  [[gnu::cold]] bool is_as_sparse_as(const AllCoefficients& other) const {
    std::set<Edge> pairs;
    other.for_pairs([&](Index a, Index b) { pairs.emplace(std::min(a, b), std::max(a, b)); });
    bool fits = true;
    for_pairs([&](Index a, Index b) {
      fits = fits && (a == b || pairs.contains({std::min(a, b), std::max(a, b)}));
    });
    return fits;
  }

  /// Returns the log prior, and adds its derivatives to `out`.
  double add(const Vector& x, Derivatives needs, Evaluation<Sparse>& out) const {
    double* const gradient = needs >= Derivatives::gradient ? out.gradient.data() : nullptr;
    Sparse* const hessian = needs >= Derivatives::hessian ? &out.hessian : nullptr;
    double total = shared_ ? shared_->add(x.data(), gradient,
                                          hessian != nullptr ? hessian->values().data() : nullptr)
                           : 0;
    for (const Coefficients& own : each)
      total += shared_ ? own.add_own_priors(x, gradient, hessian) : own.add(x, gradient, hessian);
    return total;
  }

  std::vector<Coefficients> each;

 private:
  std::optional<JointPrior> shared_;
  Once wiring_;
};

}  // namespace fmala::detail
