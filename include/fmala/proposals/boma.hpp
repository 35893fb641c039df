#pragma once

#include "fmala/proposals/gboma.hpp"

namespace fmala {

/// The boosted Ozaki scheme bOMA, or bUOA when unadjusted: gbOMA with every a_i = 1.
struct Boma {
  std::optional<double> step_size{};

  static constexpr Derivatives needs = Gboma::needs;
  static constexpr double scaling_exponent = Gboma::scaling_exponent;
  static constexpr double optimal_acceptance = Gboma::optimal_acceptance;
  static std::string name() { return "bOMA"; }

  template <class S>
  using Gaussian = Gboma::Gaussian<S>;

  void build(const auto& at, double h, auto& q) const {
    Gboma{.a = {1, 1, 1, 1, 1}}.build(at, h, q);
  }
};

}  // namespace fmala
