#pragma once

#include "fmala/latent/assembly/categories.hpp"
#include "fmala/latent/components/coefficients.hpp"

namespace fmala::detail {

/// From the slope and the logs of each step's share over the last one's, to the inner levels'
/// departures from the straight line. The shares are uniform on the simplex.
class MonotonicSteps final : public Transform {
 public:
  static constexpr Index most = 100;

  /// The slope's unknown is for so many steps.
  MonotonicSteps(Index steps, double sd) : steps_(steps), per_step_(1 / sd) {}

  void apply(const At& x, double* /*coefficients*/, double* own) const override {
    const Shares shares = shares_at(x);
    double total = 0;
    for (Index k = 0; k + 1 < steps_; ++k)
      own[k] = x.coefficients[0] * per_step_ * (total += excess(shares[k]));
  }

  double log_prior(const At& x) const override {
    return sum(std::span(x.own, steps_ - 1)) +
           static_cast<double>(steps_) * std::log(shares_at(x)[steps_ - 1]);
  }

  void pull_back(const At& x, double* of_coefficients, double* of_own) const override {
    const Shares shares = shares_at(x);
    for (Index k = steps_ - 3; k >= 0; --k) of_own[k] += of_own[k + 1];  // now in each step
    const double mean = dot(of_own, shares.data(), steps_ - 1),
                 whole = x.coefficients[0] * per_step_ * static_cast<double>(steps_);
    for (Index k = 0; k + 1 < steps_; ++k) {
      of_coefficients[0] += per_step_ * of_own[k] * excess(shares[k]);
      of_own[k] = whole * shares[k] * (of_own[k] - mean) - excess(shares[k]);
    }
  }

  void report(const At& x, double /*scale*/, double* effects) const override {
    std::copy_n(shares_at(x).data(), steps_, effects);
  }

 private:
  using Shares = std::array<double, most>;

  /// Of a step over the mean step, in mean steps.
  double excess(double share) const { return static_cast<double>(steps_) * share - 1; }

  Shares shares_at(const At& x) const {
    Shares shares{};
    std::copy_n(x.own, steps_ - 1, shares.data());
    normalise_logs(shares.data(), steps_);
    return shares;
  }

  Index steps_;
  double per_step_;
};

}  // namespace fmala::detail

namespace fmala::latent {

/// An effect that only rises, or only falls, from each level to the next (Bürkner and Charpentier
/// 2020). beta_mo_<name> is the mean step, and simo_<name>[level] the share of the whole change
/// that comes on reaching that level.
inline Component monotonic(const std::string& name, Labels levels) {
  return Component([name, levels = std::move(levels)](const detail::Setting& setting) {
    using namespace detail;
    const Index steps = count(levels.levels) - 1;
    setting.require_rows(count(levels.index), "mo(" + name + ")");
    if (steps < 2 || steps > MonotonicSteps::most)
      fail({"fmala::latent: mo(", name, ") has ", steps + 1, " levels, and takes from 3 to ",
            MonotonicSteps::most + 1,
            steps < 2 ? "; make it a plain predictor" : "; use a smooth"});
    Part line = linear("mo_" + name, levels.index).build(setting);
    Part& own =
        line.companions.emplace_back(join({"mo(", name, "): ", steps + 1, " levels"}), steps - 1);
    own.dense = true;
    own.transform = std::make_shared<const MonotonicSteps>(steps, line.coefficients[0].sd);
    own.report_unknowns();
    own.effects.add();  // the two ends are on the line
    own.arrays = {{"simo_" + name, {levels.levels.begin() + 1, levels.levels.end()}}};
    own.loadings = {{levels.index}};
    for (Index& level : own.loadings[0].index) level = (level + steps - 1) % steps;
    return line;
  });
}

}  // namespace fmala::latent
