#pragma once

#include <utility>

#include "fmala/core/text.hpp"
#include "fmala/kernels/kernel.hpp"

namespace fmala {

/// At each step, `first` with the given probability and otherwise `second`. Both must have the
/// same target and a `move_to` member. Mixtures nest.
template <Kernel First, Kernel Second>
class Mixture {
 public:
  Mixture(First first, Second second, double probability_of_first = 0.5)
      : first_(std::move(first)), second_(std::move(second)), probability_(probability_of_first) {
    if (!(probability_ >= 0 && probability_ <= 1)) {
      detail::fail({"fmala::Mixture: the probability of the first kernel is ", probability_,
                    "; it must be from 0 to 1"});
    }
  }

  class State {
   public:
    const Vector& position() const {
      return first_behind_ ? second_.position() : first_.position();
    }
    double log_density() const {
      return first_behind_ ? second_.log_density() : first_.log_density();
    }

   private:
    friend Mixture;
    State(const Mixture& kernel, const Vector& x)
        : first_(kernel.first_.start(x)), second_(kernel.second_.start(x)) {}

    typename First::State first_;
    typename Second::State second_;
    // A component catches up with the other's moves only when it is next chosen.
    bool first_behind_ = false;
    bool second_behind_ = false;
  };

  Index dimension() const { return first_.dimension(); }

  State start(const Vector& x) const { return State(*this, x); }

  void move_to(State& state, const Vector& x) const {
    first_.move_to(state.first_, x);
    state.first_behind_ = false;
    state.second_behind_ = true;
  }

  template <std::uniform_random_bit_generator Generator>
  StepInfo step(State& state, Generator& generator) const {
    const auto advance = [&](const auto& kernel, auto& own, bool& behind, bool& other_behind) {
      if (behind) kernel.move_to(own, state.position());
      behind = false;
      const StepInfo info = kernel.step(own, generator);
      other_behind = other_behind || info.accepted;
      return info;
    };
    return uniform(generator) < probability_
               ? advance(first_, state.first_, state.first_behind_, state.second_behind_)
               : advance(second_, state.second_, state.second_behind_, state.first_behind_);
  }

 private:
  First first_;
  Second second_;
  double probability_;
};

}  // namespace fmala
