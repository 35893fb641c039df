#pragma once

namespace fmala {

/// With f = Sigma g, Df = Sigma H and lap = Sigma t, the coefficients of
///   mean - x = [f] f + [df_f] Df f + [lap] lap,    S = sqrt([variance]) (I + [df] Df) Sigma^(1/2).
/// `df` must not be zero.
struct AffineCoefficients {
  double f = 0;
  double df_f = 0;
  double lap = 0;
  double variance = 0;
  double df = 0;
};

}  // namespace fmala
