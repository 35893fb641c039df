#pragma once

#include "fmala/adapt/start/start.hpp"
#include "fmala/models/multilevel/related_groups.hpp"
#include "fmala/run/moves/move.hpp"

namespace fmala::detail {

/// What all the chains of a model with related groups share.
struct [[FMALA_WIDTH_TAG]] RelatedModel {
  [[gnu::cold]] RelatedModel(MultilevelModel given, RelatedGroups own)
      : model(std::move(given)), groups(std::move(own)), layout(model, groups) {}

  /// Of a pass over the rows, and of updating every effect once.
  double cost_of_pass() const { return model.design->cost(/*third=*/false); }
  double cost_of_effects() const {
    constexpr double per_effect = 20, per_entry = 3;
    const Index passes = groups.is_quadratic ? 0 : count(layout.colours);
    return cost_of_pass() * static_cast<double>(passes) +
           per_effect * static_cast<double>(layout.effects.size()) +
           per_entry * static_cast<double>(layout.neighbours.size() + layout.rows.size());
  }

  MultilevelModel model;
  RelatedGroups groups;
  ColouredEffects layout;
};

/// The whole of a model whose groups are related, where a factor of their effects would fill in.
class [[FMALA_WIDTH_TAG]] RelatedBlock final : public GibbsBlock {
 public:
  explicit RelatedBlock(std::shared_ptr<const RelatedModel> own)
      : shared(std::move(own)), model(shared->model) {}

  /// Its moves find the bulk.
  [[gnu::cold]] std::string start(const State& state, bool /*search*/, Rng& rng) override {
    const Index k = model.hyperparameters();
    checked_start(state.position, k + model.unknowns(), rng, [&](Vector point) {
      if (state.position.size() == 0) std::fill_n(point.data() + k, model.unknowns(), 0.0);
      enter({std::move(point)});
      const double value = log_density();
      return std::isfinite(value) ? ""
                                  : join({"the log density is ", value, " at the initial point"});
    });
    return {};
  }

  void enter(const State& state) override {
    free = slice(state.position, 0, model.hyperparameters());
    at.x = slice(state.position, free.size(), model.unknowns());
    constrain();
  }

  void leave(State& state) override {
    std::copy_n(at.x.data(), at.x.size(),
                std::copy_n(free.data(), free.size(), state.position.data()));
    state.log_density = log_density();
  }

  void transfer(Archive& archive, const State& state) override {
    if (archive.reading()) enter(state);
  }

  /// After `free` has changed. Returns the log Jacobian.
  double constrain() { return model.parameters.constrain_in_place(at.theta = free); }

  const std::shared_ptr<const RelatedModel> shared;
  const MultilevelModel& model;
  MultilevelState at;
  Vector free;  // theta, unconstrained

 private:
  double log_density() const {
    const Conditional<Sparse> given = shared->groups.conditional(free);
    return given.field.log_density(at.x) + given.log_jacobian;
  }
};

/// The density of each hyperparameter in turn, with the effects fixed, for a CentredMove.
class [[FMALA_WIDTH_TAG]] GivenRelatedEffects {
 public:
  explicit GivenRelatedEffects(RelatedBlock& block) : block_(block) {}

  Index size() const { return block_.model.hyperparameters(); }
  double work() const {
    return static_cast<double>(2 + 2 * block_.model.family_parameters) *
           block_.shared->cost_of_pass();
  }

  std::pair<double, double> begin(Index i) {
    if ((i_ = i) == 0) terms_ = {};
    return {block_.free[i], move_to(block_.free[i])};
  }

  double move_to(double u) {
    block_.free[i_] = u;
    Conditional<Sparse> tried = block_.shared->groups.conditional(block_.free);
    const double value =
        tried.field.log_density_after(last_.value_or(tried).field, block_.at.x, terms_) +
        tried.log_jacobian;
    if (!std::isfinite(value)) terms_ = {};
    last_ = std::move(tried);
    return value;
  }

  void end() { block_.constrain(); }

 private:
  RelatedBlock& block_;
  std::optional<Conditional<Sparse>> last_;  // which has these terms
  TermValues terms_;
  Index i_ = 0;
};

/// Likewise of each sd, with its effects fixed as multiples of it.
class [[FMALA_WIDTH_TAG]] GivenStandardisedEffects {
 public:
  explicit GivenStandardisedEffects(RelatedBlock& block) : block_(block) {}

  Index size() const { return count(block_.shared->groups.terms); }
  double work() const { return static_cast<double>(2 * size()) * block_.shared->cost_of_pass(); }

  std::pair<double, double> begin(Index i) {
    term_ = block_.shared->groups.terms[i];
    standardised_ = slice(block_.at.x, term_.first, term_.size);
    scale(standardised_, 1 / block_.at.theta[term_.sd]);
    const double u = block_.free[term_.sd];
    return {u, move_to(u)};
  }

  double move_to(double u) {
    block_.free[term_.sd] = u;
    const double log_jacobian = block_.constrain(), sd = block_.at.theta[term_.sd];
    for (Index j = 0; j < term_.size; ++j) block_.at.x[term_.first + j] = sd * standardised_[j];
    return log_jacobian + block_.model.prior(term_.sd, sd) +
           block_.model.likelihood(block_.at.theta, block_.at.x, {});
  }

  void end() {}

 private:
  RelatedBlock& block_;
  RelatedGroups::Term term_{};
  Vector standardised_;
};

}  // namespace fmala::detail
