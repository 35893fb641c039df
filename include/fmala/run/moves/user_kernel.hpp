#pragma once

#include "fmala/proposals/proposal.hpp"
#include "fmala/run/moves/move.hpp"

namespace fmala::detail {

/// The state of a ready-made kernel. A checkpoint holds only the position, so the kernel's future
/// must depend on nothing else.
template <Kernel K>
struct KernelBlock final : GibbsBlock {
  explicit KernelBlock(K given) : kernel(std::move(given)) {}

  std::string start(const State& state, bool /*search*/, Rng& /*rng*/) override {
    enter(state);
    return {};
  }
  void enter(const State& state) override { at.emplace(kernel.start(state.position)); }
  void leave(State& state) override { state = {at->position(), at->log_density()}; }
  void transfer(Archive& archive, const State& state) override {
    if (archive.reading()) enter(state);
  }

  K kernel;
  std::optional<decltype(std::declval<K&>().start(Vector()))> at;
};

/// A step of that kernel, which is not adapted.
template <Kernel K>
class KernelMove final : public Move {
 public:
  explicit KernelMove(KernelBlock<K>& block) : block_(block) {}

  StepInfo step(const WarmUp* /*warm_up*/, Rng& rng) override {
    const StepInfo info = block_.kernel.step(*block_.at, rng);
    if constexpr (requires { block_.at->diverged(); }) {
      if (block_.at->diverged())
        fail<std::runtime_error>({"fmala::sample: the chain diverged (",
                                  fmala::describe(info.rejection), "); use a smaller step size"});
    }
    return counted(info);
  }

  void adapt(const WarmUp& /*warm_up*/) override {}
  double work() const override { return 1; }
  void describe(Tuning& tuning) const override { tuning.proposal = name_of(block_.kernel); }
  void transfer(Archive& /*archive*/) override {}

  std::optional<double> step_size() const override {
    if constexpr (requires { block_.kernel.step_size(); }) return block_.kernel.step_size();
    return not_a_number;
  }

 private:
  KernelBlock<K>& block_;
};

}  // namespace fmala::detail
