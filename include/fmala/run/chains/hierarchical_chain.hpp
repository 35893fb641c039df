#pragma once

#include "fmala/adapt/hyperparameters/carrying_gain.hpp"
#include "fmala/adapt/hyperparameters/hyperparameter_control.hpp"
#include "fmala/adapt/hyperparameters/linearise.hpp"
#include "fmala/adapt/start/hyperparameter_start.hpp"
#include "fmala/adapt/start/laplace_marginal.hpp"
#include "fmala/kernels/centred_move.hpp"
#include "fmala/run/chains/target_chain.hpp"

namespace fmala::detail {

/// A step of this chain is a sweep: one carrying move of the hyperparameters, then steps on the
/// field, preconditioned by that move's Q(theta). Where the field is too far from Gaussian to carry
/// well, a centred move comes first.
template <class H>
class HierarchicalChain final : public Chain {
  using D = std::enable_if_t<Structure<H>,
                             Dense>;  // so that only hierarchical models compile its algebra
  using Candidate = typename HyperparameterControl<D>::Candidate;

 public:
  [[gnu::cold]] HierarchicalChain(const ConditionalFactory<H>& factory, Index hyperparameters,
                                  const std::vector<Contender<H>>& contenders,
                                  const Options& options, const SampledScale& scale = {})
      : scale_(scale),
        factory_(on_sampled_scale(factory)),
        k_(hyperparameters),
        options_(options),
        schedule_(options.warmup),
        move_(factory_, filled(k_)),
        centred_(factory_, k_),
        driver_(contenders, field(), &move_.frame().sigma, options),
        carrying_cost_(cost_of_carrying(field(), driver_.algebra_cost())),
        hyper_(HyperparameterShape<D>(k_), schedule_, carrying_cost_),
        position_(k_ + n()) {}

  [[gnu::cold]] std::string start(const Vector& initial, bool climb, Rng& rng) override {
    Vector first = initial;
    if (first.size() == position_.size()) scale_.to(first.data());
    first = first_point(first, rng);
    Vector theta = slice(first, 0, k_);
    Vector x = slice(first, k_, n());
    zero_the_sums(x);
    const bool search = climb;

    LaplaceMarginal<H> marginal(factory_, x);
    HyperparameterStart<D> bulk([&](const Vector& at) { return marginal.log_density(at); }, theta,
                                rng);
    if (const auto rival = factory_(bulk.centre()).rival_mode) {
      for (Index i = 0; i < k_; ++i) {
        Vector own = bulk.centre();
        scale_.from(own.data());
        std::optional<Vector> other = rival(own, i);
        if (!other) continue;
        scale_.to(other->data());
        bulk.consider(std::move(*other));
      }
    }
    hyper_ = HyperparameterControl<D>(bulk.shape(), schedule_, carrying_cost_);
    if (search) theta = bulk.disperse();
    move_.anchor(theta, marginal.field_mode(bulk.centre()));
    if (options_.warmup > 0) refine(Vector(move_.reference()), first_pairs, rng);
    if (schedule_.has_windows() && !move_.linearisation().empty()) centred_.allow(0);

    StartSearch<H> field_search(field(), driver_.needs(), rng);
    if (search) x = field_search.disperse(field_search.centre(marginal.field_mode(theta)));
    place(x);
    if (!options_.check_derivatives || move_.frame().conditional.skip_derivative_check) return {};
    return directional_warning(field(), std::max(driver_.needs(), Derivatives::hessian), x,
                               move_.frame().sigma);
  }

  void warm_up(Index index, Rng& rng) override {
    move_centred(schedule_.scheme_is_chosen(index) ? late_gain : early_gain, rng);
    const Vector before = move_.frame().theta;
    const Candidate candidate = hyper_.draw(before, rng);
    const double acceptance = move_hyperparameters(candidate, rng);
    hyper_.update(index, before, candidate, move_.last_gain(), acceptance, move_.frame().theta);
    const StepInfo moved =
        move_field([&] { return driver_.explore(index, &move_.frame().mean, rng); });
    // Unless the options fix the number of moves of the field, Auto chooses it.
    const Index most_repeats = driver_.chooses_scheme() && options_.field_steps == 1
                                   ? most_chosen_repeats
                                   : options_.field_steps;
    driver_.update(index, moved.acceptance_probability,
                   {carrying_cost_ * (centred_.allowed() ? 2 : 1) + centred_.work(),
                    hyper_.autocorrelation_time(), options_.field_steps, most_repeats});

    const Schedule::Window window = schedule_.window(index);
    if (window.length == 0) return;
    if (index == window.first) field_mean_ = filled(n());
    add_scaled(field_mean_, 1 / static_cast<double>(window.length), slice(position(), k_, n()));
    if (!window.ends_at(index)) return;
    Vector x = driver_.mover().position();
    const Vector rest = move_.frame().split(x);
    if (hyper_.has_surrogate()) {
      refine(field_mean_,
             static_cast<int>(std::min<Index>(window.length / sweeps_per_pair, most_pairs)), rng);
      hyper_.held_back() && !move_.linearisation().empty() ? centred_.allow(carrying_cost_ / 2)
                                                           : centred_.forbid();
    } else {
      move_.anchor(move_.frame().theta, field_mean_);
    }
    place(std::move(x), rest);
  }

  /// After `start`: whether this chain should beat one that moves all the coordinates together.
  [[gnu::cold]] bool carrying_pays(Rng& rng) {
    const MoveNoise noise(move_, hyper_.mean(), hyper_.spread(), rng);
    return noise.favours_carrying(
        cost_of_trajectory(field(), Derivatives::gradient, driver_.algebra_cost()), carrying_cost_);
  }

  StepInfo step(Rng& rng) override {
    move_centred(0, rng);
    move_hyperparameters(hyper_.draw(move_.frame().theta, rng), rng);
    return move_field([&] { return driver_.step(rng); });
  }

  const Vector& position() override {
    std::copy_n(move_.frame().theta.data(), k_, position_.data());
    scale_.from(position_.data());
    const Vector* x = &driver_.mover().position();
    if (move_.frame().kriging) {
      move_.frame().kriging->split(constrained_ = *x, rest_);
      x = &constrained_;
    }
    std::copy_n(x->data(), n(), position_.data() + k_);
    return position_;
  }

  /// At the last `position()`.
  double log_density() const override {
    const auto& frame = move_.frame();
    return driver_.mover().log_density() + frame.conditional.log_jacobian -
           (frame.kriging ? frame.kriging->log_density(rest_) : 0);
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
    std::copy_n(move_.frame().theta.data(), k_, position_.data());
    Vector reference = move_.reference();
    archive.field("position", position_);
    archive.field("reference", reference);
    if (!all_finite(position_) || !all_finite(reference)) Archive::damaged("position");
    if (archive.reading()) move_.anchor(slice(position_, 0, k_), reference);
    driver_.transfer(archive);
    hyper_.transfer(archive);
    if (field_mean_.size() == 0) field_mean_ = filled(n());
    archive.field("field_mean", field_mean_);
    if (hyper_.has_surrogate()) {
      move_.linearisation().transfer(archive, k_, n(),
                                     move_.frame().sigma.precision().values().size());
      centred_.transfer(archive);
    }
    Vector free = archive.reading() ? slice(position_, k_, n()) : driver_.mover().position();
    if (move_.frame().kriging) archive.field("kriged.position", free);
    if (!all_finite(free)) Archive::damaged("kriged.position");
    if (!archive.reading()) return;
    if (!move_.linearisation().empty()) move_.anchor(slice(position_, 0, k_), reference);
    place(free);
  }

 private:
  /// Pairs of draws that the field's derivatives are averaged over: few at the start, and then one
  /// for every few sweeps of a window, so that they stay a small share of its work.
  static constexpr int first_pairs = 8, sweeps_per_pair = 6, most_pairs = 64;
  /// The centred move's steps adapt quickly at first, and then slowly, to settle.
  static constexpr double early_gain = 0.2, late_gain = 0.03;
  static constexpr Index most_chosen_repeats = 16;  // the field is as good as redrawn by then

  const Evaluator<H>& field() const { return move_.frame().target; }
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

  void zero_the_sums(Vector& x) const {
    if (move_.frame().conditional.zero_sums == nullptr) return;
    for (const std::vector<Index>& members : *move_.frame().conditional.zero_sums) {
      double total = 0;
      for (const Index i : members) total += x[i];
      for (const Index i : members) x[i] -= total / static_cast<double>(members.size());
    }
  }

  void refine(const Vector& reference, int pairs, Rng& rng) {
    linearise(move_, reference, hyper_.mean(), hyper_.spread(), pairs, rng);
  }

  /// Points the field's kernel at the present hyperparameters.
  Mover<H>& aimed_mover() {
    driver_.set_target(field());
    driver_.mover().borrow_preconditioner(move_.frame().sigma);
    return driver_.mover();
  }

  void place(const Vector& x) { aimed_mover().place(x); }

  /// The same with the two parts that another frame split a position into.
  void place(Vector x, const Vector& rest) {
    if (move_.frame().kriging) move_.frame().kriging->join(x, rest);
    place(x);
  }

  void move_centred(double gain, Rng& rng) {
    if (!centred_.allowed()) return;
    Vector x = driver_.mover().position();
    const Vector rest = move_.frame().split(x);
    const Vector theta = centred_.run(move_.frame().theta, move_.frame().conditional, x, gain, rng);
    if (same_bytes(theta.data(), move_.frame().theta.data(), k_)) return;
    move_.anchor(theta, move_.reference());
    place(std::move(x), rest);
  }

  double move_hyperparameters(const Candidate& candidate, Rng& rng) {
    const StepInfo info =
        move_.attempt(candidate.theta, candidate.log_ratio, driver_.mover().position(),
                      driver_.mover().log_density(), rng);
    if (info.accepted) aimed_mover().place(move_.carried(), move_.carried_values());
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

  ConditionalFactory<H> on_sampled_scale(const ConditionalFactory<H>& factory) const {
    return [this, &factory](Vector theta) {
      scale_.from(theta.data());
      return factory(theta);
    };
  }

  SampledScale scale_;
  ConditionalFactory<H> factory_;
  Index k_;
  const Options& options_;
  Schedule schedule_;
  CarryingMove<H> move_;
  CentredMove<H> centred_;
  Driver<H> driver_;
  double carrying_cost_;
  HyperparameterControl<D> hyper_;
  Vector position_, field_mean_;
  Vector constrained_, rest_;
};

}  // namespace fmala::detail
