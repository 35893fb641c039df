#pragma once

#include "fmala/proposals/proposal.hpp"
#include "fmala/run/chains/chain.hpp"

namespace fmala::detail {

/// A ready-made kernel, run as it is. A checkpoint holds the position, so the kernel's future
/// must depend on nothing else.
template <Kernel K>
class KernelChain final : public Chain {
 public:
  explicit KernelChain(K kernel) : kernel_(std::move(kernel)) {}

  std::string start(const Vector& initial, bool /*search*/, Rng& /*rng*/) override {
    if (initial.size() != kernel_.dimension()) {
      fail({"fmala::sample: a kernel starts from Options::initial, which has size ", initial.size(),
            " and must have size ", kernel_.dimension()});
    }
    state_.emplace(kernel_.start(initial));
    return {};
  }

  void warm_up(Index /*step*/, Rng& rng) override { step(rng); }

  StepInfo step(Rng& rng) override {
    const StepInfo info = kernel_.step(*state_, rng);
    if constexpr (requires { state_->diverged(); }) {
      if (state_->diverged())
        fail<std::runtime_error>({"fmala::sample: the chain diverged (", describe(info.rejection),
                                  "); use a smaller step size"});
    }
    return info;
  }

  const Vector& position() override { return position_ = state_->position(); }
  double log_density() const override { return state_->log_density(); }
  bool collapsed() const override { return false; }
  Tuning tuning() const override { return {.proposal = name_of(kernel_)}; }

  double step_size() const override {
    if constexpr (requires { kernel_.step_size(); }) return kernel_.step_size();
    return not_a_number;
  }

  void transfer(Archive& archive) override {
    Vector x = archive.reading() ? Vector(kernel_.dimension()) : position();
    archive.field("position", x);
    if (archive.reading()) state_.emplace(kernel_.start(x));
  }

 private:
  K kernel_;
  std::optional<decltype(std::declval<K&>().start(Vector()))> state_;
  Vector position_;
};

}  // namespace fmala::detail
