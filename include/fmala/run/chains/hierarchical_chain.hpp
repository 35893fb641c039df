#pragma once

#include "fmala/adapt/hyperparameter_proposal.hpp"
#include "fmala/adapt/laplace_marginal.hpp"
#include "fmala/run/chains/target_chain.hpp"

namespace fmala::detail {

/// A step of this chain is a sweep: one carrying move of the hyperparameters, then steps on the
/// field, preconditioned by that move's Q(theta).
template <class H>
class HierarchicalChain final : public Chain {
 public:
  [[gnu::cold]] HierarchicalChain(const ConditionalFactory<H>& factory, Index hyperparameters,
                                  const std::vector<Contender<H>>& contenders,
                                  const Options& options)
      : factory_(factory),
        k_(hyperparameters),
        options_(options),
        schedule_(options.warmup),
        move_(factory, filled(k_)),
        driver_(contenders, field(), &move_.frame().sigma, options),
        hyper_(filled(k_), Preconditioner<Dense>(identity_like(Dense(k_))), schedule_),
        carrying_cost_(cost_of_carrying(field(), driver_.algebra_cost())),
        position_(k_ + n()) {}

  [[gnu::cold]] std::string start(const Vector& initial, Rng& rng) override {
    const Vector first = first_point(initial, rng);
    Vector theta = slice(first, 0, k_);
    Vector x = slice(first, k_, n());
    const bool search = options_.find_start && (options_.warmup > 0 || initial.size() == 0);

    const LaplaceMarginal<H> marginal(factory_, k_, x);
    const Evaluator<Dense> marginal_target(marginal);
    StartSearch<Dense> hyper_search(marginal_target, Derivatives::none, rng);
    const Vector centre = hyper_search.centre(theta);
    hyper_ = HyperparameterProposal<>(centre, hyper_search.sigma(), schedule_);
    // NOLINTNEXTLINE(performance-unnecessary-copy-initialization): the next search moves the mode
    const Vector reference = marginal.field_mode(centre);
    if (search) theta = hyper_search.disperse(centre);
    move_.anchor(theta, reference);

    StartSearch<H> field_search(field(), driver_.needs(), rng);
    if (search) x = field_search.disperse(field_search.centre(marginal.field_mode(theta)));
    place(x);
    if (!options_.check_derivatives) return {};
    return directional_warning(field(), std::max(driver_.needs(), Derivatives::hessian), x,
                               move_.frame().sigma);
  }

  void warm_up(Index index, Rng& rng) override {
    const auto candidate = hyper_.draw(move_.frame().theta, rng);
    const double acceptance = move_hyperparameters(candidate, rng);
    hyper_.update(index, candidate, acceptance, move_.frame().theta);
    const StepInfo moved =
        move_field([&] { return driver_.explore(index, &move_.frame().mean, rng); });
    // Unless the options fix the number of moves of the field, Auto chooses it.
    const Index most_repeats =
        driver_.chooses_scheme() && options_.field_steps == 1 ? 16 : options_.field_steps;
    driver_.update(
        index, moved.acceptance_probability,
        {carrying_cost_, hyper_.autocorrelation_time(), options_.field_steps, most_repeats});

    const Schedule::Window window = schedule_.window(index);
    if (window.length == 0) return;
    if (index == window.first) field_mean_ = filled(n());
    add_scaled(field_mean_, 1 / static_cast<double>(window.length), driver_.mover().position());
    if (!window.ends_at(index)) return;
    move_.anchor(move_.frame().theta, field_mean_);
    place(driver_.mover().position());
  }

  StepInfo step(Rng& rng) override {
    move_hyperparameters(hyper_.draw(move_.frame().theta, rng), rng);
    return move_field([&] { return driver_.step(rng); });
  }

  const Vector& position() override {
    std::copy_n(move_.frame().theta.data(), k_, position_.data());
    std::copy_n(driver_.mover().position().data(), n(), position_.data() + k_);
    return position_;
  }

  double log_density() const override {
    return driver_.mover().log_density() + move_.frame().conditional.log_jacobian;
  }
  double step_size() const override { return driver_.step_size(); }
  bool collapsed() const override { return driver_.collapsed(true); }

  [[gnu::cold]] Tuning tuning() const override {
    Tuning chosen = driver_.tuning();
    chosen.field_steps = driver_.repeats(options_.field_steps);
    return chosen;
  }

  [[gnu::cold]] void transfer(Archive& archive) override {
    if (!archive.reading()) position();
    Vector reference = move_.reference();
    archive.field("position", position_);
    archive.field("reference", reference);
    if (!all_finite(position_) || !all_finite(reference)) Archive::damaged("position");
    if (archive.reading()) move_.anchor(slice(position_, 0, k_), reference);
    transfer_log_density(
        archive,
        field().log_density(slice(position_, k_, n())) + move_.frame().conditional.log_jacobian,
        n());
    driver_.transfer(archive);
    hyper_.transfer(archive);
    if (field_mean_.size() == 0) field_mean_ = filled(n());
    archive.field("field_mean", field_mean_);
    if (archive.reading()) place(slice(position_, k_, n()));
  }

 private:
  const Evaluator<H>& field() const { return move_.frame().conditional.field; }
  Index n() const { return field().dimension(); }

  Vector first_point(const Vector& initial, Rng& rng) const {
    const auto fault = [&](const Vector& point) {
      const Vector x = slice(point, k_, n());
      const Evaluator<H> target = factory_(slice(point, 0, k_)).field;
      Evaluation<H> at = sized_evaluation(target, Derivatives::hessian);
      target.evaluate(x, Derivatives::hessian, at);
      return find_non_finite(x, Derivatives::hessian, at);
    };
    return checked_start(initial, k_ + n(), rng, fault);
  }

  /// Points the field's kernel at the present hyperparameters, with the field at x.
  void place(const Vector& x) {
    driver_.set_target(field());
    driver_.mover().set_preconditioner(move_.frame().sigma);
    driver_.mover().place(x);
  }

  double move_hyperparameters(const HyperparameterProposal<>::Candidate& candidate, Rng& rng) {
    const StepInfo info =
        move_.attempt(candidate.theta, candidate.log_ratio, driver_.mover().position(),
                      driver_.mover().log_density(), rng);
    if (info.accepted) place(move_.carried());
    return info.acceptance_probability;
  }

  /// The last step's outcome, with the mean acceptance probability of all.
  template <class Step>
  StepInfo move_field(Step step_once) {
    StepInfo info;
    double total = 0;
    const Index repeats = driver_.repeats(options_.field_steps);
    for (Index k = 0; k < repeats; ++k) {
      info = step_once();
      total += info.acceptance_probability;
    }
    info.acceptance_probability = total / static_cast<double>(repeats);
    return info;
  }

  const ConditionalFactory<H>& factory_;
  Index k_;
  const Options& options_;
  Schedule schedule_;
  CarryingMove<H> move_;
  Driver<H> driver_;
  HyperparameterProposal<> hyper_;
  double carrying_cost_;
  Vector position_, field_mean_;
};

}  // namespace fmala::detail
