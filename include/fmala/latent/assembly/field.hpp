#pragma once

#include "fmala/latent/assembly/all_coefficients.hpp"
#include "fmala/latent/assembly/contrasts.hpp"
#include "fmala/latent/assembly/held_coefficients.hpp"
#include "fmala/latent/assembly/likelihoods.hpp"
#include "fmala/models/hierarchical.hpp"
#include "fmala/run/compat/origin.hpp"
#include "fmala/target/fused_target.hpp"

namespace fmala::detail {

/// All of a latent Gaussian model that no hyperparameter and no prior changes.
struct [[FMALA_WIDTH_TAG]] Assembly {
  /// With `dense_coefficients`, the pattern has room for any priors that the coefficients are
  /// given.
  [[gnu::cold]] Assembly(std::vector<Likelihood> families, Stack given, const Defaults& defaults,
                         bool dense_coefficients)
      : stack(std::move(given)),
        likelihoods(std::move(families), stack),
        contrasts(stack),
        coefficients(default_coefficients(defaults)),
        dense_coefficients_(dense_coefficients) {
    if (!stack.has_transforms && dispersion_is_a_scale()) {
      pattern_ = find_pattern();
      held.emplace(coefficients.each[1].columns().first, coefficients.each[1].size(), *pattern_);
    }
    for (Stack::Placed& part : stack.parts) {
      for (Part::ZeroSum& sum : part.zero_sums) {
        for (Index& j : zero_sums.emplace_back(std::move(sum.unknowns))) j += part.first_unknown;
      }
      part.loadings = std::vector<Part::Loading>();  // the designs hold these now
      if (!part.dense) part.contrasts = Forms();
    }
    for (const Derivatives needs : {Derivatives::gradient, Derivatives::hessian})
      costs.push_back(100 + likelihoods.cost(needs) + contrasts.cost(needs));
  }

  Index rows() const { return likelihoods.rows(); }

  /// Of the Hessian. It and each term's place in it are worked out when it is first asked for,
  /// which the moves of a large multilevel model never do.
  const SparsePattern& pattern() const {
    wiring_([this] { const_cast<Assembly*>(this)->wire(); });  // none is made const
    return pattern_.value();
  }

  Stack stack;
  Likelihoods likelihoods;
  Contrasts contrasts;
  AllCoefficients coefficients;  // with the default priors
  std::optional<HeldCoefficients> held;
  ZeroSums zero_sums;
  std::vector<double> costs;

 private:
  bool dense_coefficients_;
  std::optional<SparsePattern> pattern_;
  Once wiring_;

  [[gnu::cold]] void wire() {
    if (!pattern_) pattern_ = stack.has_transforms ? SparsePattern(stack.unknowns) : find_pattern();
    if (stack.has_transforms) return;
    likelihoods.wire(*pattern_, needs_concave_rows());
    contrasts.wire(*pattern_);
  }

  /// Whether the dispersion has coefficients, and eta so many effects that it could pass close to
  /// most responses. The joint density is then greatest where the dispersion vanishes, just as it
  /// is where the sd of some effects does.
  bool dispersion_is_a_scale() const {
    constexpr Index rows_to_an_effect = 4;  // with more, most rows keep a residual
    const Likelihood& family = likelihoods.first().family();
    if (!likelihoods.is_one_family() || family.mean_function || family.is_discrete() ||
        !family.predicts_dispersion())
      return false;
    Index effects = 0;
    for (const Part& part : stack.parts)
      effects += part.predictor == 0 ? part.size - count(part.coefficients) : 0;
    return coefficients.each[1].size() > 0 &&
           rows_to_an_effect * effects > count(likelihoods.observed());
  }

  /// With hyperparameters, the Hessian must be definite at each of their values. Where the further
  /// predictors have only coefficients, which many rows share, the true one is, and is the better
  /// preconditioner.
  bool needs_concave_rows() const {
    const auto has_effects = [](const Part& part) {
      return part.predictor > 0 && count(part.coefficients) < part.size;
    };
    return stack.hyperparameters > 0 &&
           (likelihoods.predictors() == count(likelihoods.each()) || held ||
            std::any_of(stack.parts.begin(), stack.parts.end(), has_effects));
  }

  [[gnu::cold]] AllCoefficients default_coefficients(const Defaults& defaults) const {
    std::vector<Coefficients> each;
    likelihoods.for_predictors([&](const Observations& observations, Index number) {
      const LinearPredictor& own = observations.predictors()[number];
      const Index j = count(each);
      const auto columns = std::make_shared<const Coefficients::Columns>(Coefficients::Columns{
          stack.coefficients_of(j), stack.require_identified(observations.family().observed, j),
          static_cast<double>(observations.rows()), own.has_intercept, own.typical, own.scale,
          j == 0 ? 0 : each.back().columns().first + each.back().size()});
      Coefficients::OwnPriors priors;
      for (Index k = 0; k < count(columns->list) && !defaults.joint_prior; ++k)
        priors[k] =
            latent::prior::normal(columns->origin(k), coefficient_prior_width * columns->unit(k));
      each.emplace_back(columns, std::move(priors));
    });
    return {std::move(each), likelihoods.first().family().is_categorical()};
  }

  [[gnu::cold]] SparsePattern find_pattern() const {
    const auto all_pairs = [&](const PairVisitor& visit) {
      likelihoods.for_pairs(visit);
      contrasts.for_pairs(visit);
      coefficients.for_pairs(visit);
      for (Index i = 0; i < coefficients.size() && dense_coefficients_; ++i) {
        for (Index j = 0; j < i; ++j) visit(i, j);
      }
    };
    return pattern_of(stack.unknowns, {{.pairs = all_pairs}});
  }
};

/// The target of the unknowns for given hyperparameters, before any sum is held at zero.
class [[FMALA_WIDTH_TAG]] LatentField : public FusedTarget<LatentField, Sparse> {
 public:
  /// Any coefficients that are held follow the hyperparameters in theta. `others` is null unless
  /// this is only part of a model.
  LatentField(std::shared_ptr<const Assembly> assembly,
              std::shared_ptr<const AllCoefficients> coefficients, const Vector& theta,
              double log_prior, const HeldTerms* others)
      : a_(std::move(assembly)),
        coefficients_(std::move(coefficients)),
        others_(others),
        family_theta_(a_->likelihoods.theta_of(theta.data())),
        weights_(a_->stack.weights),
        constant_(log_prior + a_->likelihoods.constant(family_theta_)) {
    if (a_->held) held_ = slice(theta, a_->stack.hyperparameters, a_->held->size());
    for (const Stack::Placed& part : a_->stack.parts) {
      if (!part.weigh) continue;
      double* const own = weights_.data() + part.first_weight;
      constant_ += part.weigh(theta.data() + part.first_hyperparameter, own) / 2;
      for (int k = 0; k < part.weights; ++k) own[k] *= part.scale * part.scale;
    }
  }

  Index dimension() const { return a_->stack.unknowns; }
  const SparsePattern& pattern() const {
    if (!a_->stack.has_transforms) coefficients_->wire(a_->pattern());
    return a_->pattern();
  }
  const Vector& weights() const { return weights_; }
  double evaluation_cost(Derivatives needs) const {
    const double cost = a_->costs[needs >= Derivatives::hessian ? 1 : 0];
    if (others_ == nullptr || !a_->likelihoods.first().family().quadratic) return cost;
    return cost - a_->likelihoods.first().cost(needs) +
           static_cast<double>(a_->pattern().layout().rows.size());
  }

  void evaluate(const Vector& x, Derivatives needs, const Sparse& sigma,
                Evaluation<Sparse>& out) const {
    if (!a_->held) return evaluate_whole(x, needs, sigma, out);
    Vector whole = x;
    a_->held->insert(held_.data(), whole.data());
    evaluate_whole(whole, needs,
                   needs == Derivatives::laplacian ? a_->held->cleared(sigma) : Sparse(), out);
    a_->held->add_stand_ins(x, needs, out);
  }

  /// The log density at x, from what is `known` there under other hyperparameters: the likelihood,
  /// the coefficients' prior, and each weight's sum of squares.
  double update_terms(const LatentField& before, const Vector& x, TermValues& known) const {
    if (a_->held) {
      known.work = a_->costs[0];
      return log_density(x);
    }
    const bool fresh = known.values.empty();
    Evaluation<Sparse> unused;
    if (fresh) {
      known.values.resize(2 + weights_.size());
      known.values[1] = coefficients_->add(x, Derivatives::none, unused);
      a_->contrasts.add_squares(x, known.values.data() + 2);
    }
    known.work = static_cast<double>(weights_.size());
    if (fresh ||
        !same_bytes(family_theta_.data(), before.family_theta_.data(), family_theta_.size())) {
      known.values[0] = a_->likelihoods.evaluate(family_theta_, x, Derivatives::none,
                                                 unused.hessian, unused, others_);
      known.work += a_->costs[0] / 2;
    }
    return constant_ + known.values[0] + known.values[1] -
           dot(weights_.data(), known.values.data() + 2, weights_.size()) / 2;
  }

  /// For each weight, the sum of the squares of its contrasts.
  Vector squares(const Vector& x) const {
    Vector sums = filled(weights_.size());
    a_->contrasts.add_squares(x, sums.data());
    return sums;
  }

  /// The log density at x, less terms that it has in common with a field of other hyperparameters.
  double terms_that_differ(const LatentField& other, const Vector& x, const Vector& squares) const {
    const double prior = constant_ - dot(weights_, squares) / 2;
    if (same_bytes(family_theta_.data(), other.family_theta_.data(), family_theta_.size()))
      return prior;
    Evaluation<Sparse> unused;
    return prior + a_->likelihoods.evaluate(family_theta_, x, Derivatives::none, unused.hessian,
                                            unused, others_);
  }

 private:
  void evaluate_whole(const Vector& x, Derivatives needs, const Sparse& sigma,
                      Evaluation<Sparse>& out) const {
    out.log_density =
        constant_ + a_->likelihoods.evaluate(family_theta_, x, needs, sigma, out, others_);
    out.log_density += a_->contrasts.add(weights_, x, needs, out);
    out.log_density += coefficients_->add(x, needs, out);
  }

  std::shared_ptr<const Assembly> a_;
  std::shared_ptr<const AllCoefficients> coefficients_;
  const HeldTerms* others_;
  Vector family_theta_, weights_, held_;
  double constant_;
};

}  // namespace fmala::detail
