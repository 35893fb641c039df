#pragma once

#include "fmala/adapt/metric/dense_precision.hpp"
#include "fmala/run/blocks/whole_target.hpp"

namespace fmala::detail {

/// A target whose Hessian has no useful sparsity. Its learned diagonal gains a low rank, or gives
/// way to a dense precision, where that pays.
template <std::same_as<Diagonal> H>
class DenseTarget final : public WholeTarget<H> {
  using Base = WholeTarget<H>;

 public:
  /// A gradient costs `cost`, or `perhaps_more` if that is a guess.
  DenseTarget(Evaluator<H> own, BlockSettings settings, double cost, bool perhaps_more)
      : Base(std::move(own), std::move(settings)), cost_(cost), perhaps_more_(perhaps_more) {}

  [[gnu::cold]] std::string start(const State& state, bool search, Rng& rng) override {
    std::string warning = Base::start(state, search, rng);
    fit(/*perhaps_more=*/false, rng);  // which needs a diagonal that has been learned
    return warning;
  }

  void adapt(const WarmUp& warm_up, Rng& rng) override {
    Base::adapt(warm_up, rng);
    if (warm_up.schedule.window(warm_up.step).ends_at(warm_up.step)) fit(perhaps_more_, rng);
  }

  void describe(Tuning& tuning) const override {
    tuning.structure += ", and the precision is " + dense_.describe();
  }

  [[gnu::cold]] void transfer(Archive& archive, const State& state) override {
    dense_.transfer(archive, state.position.size());
    choose_metric();
    Base::transfer(archive, state);
  }

 private:
  void choose_metric() {
    this->metric = &this->factor;
    if (!dense_.empty()) this->metric = &dense_;
  }

  [[gnu::cold]] void fit(bool perhaps_more, Rng& rng) {
    Evaluation<H> values = sized_evaluation(*this->target, Derivatives::gradient);
    this->target->evaluate(this->at.position, Derivatives::gradient, values);
    if (dense_.worth_keeping(values.gradient)) return;
    dense_.fit(*this->target, this->at.position, this->factor.sigma->precision().values(), cost_,
               perhaps_more, rng);
    choose_metric();
    this->changed();
  }

  DensePrecision<std::enable_if_t<Structure<H>, Dense>> dense_;
  double cost_;
  bool perhaps_more_;
};

}  // namespace fmala::detail
