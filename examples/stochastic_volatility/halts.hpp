#pragma once

#include "returns.hpp"

// A return of exactly 0 is likelier the lower the volatility, without bound. Over a run of them the
// path can dive ever deeper as sigma grows, and the posterior has no finite mass.
namespace volatility {

struct Halt {
  fmala::Index first = 0, length = 0;
};

/// The longest run of zeros, and how hard all runs pull: they add about pull x sigma^2 / 8 to the
/// log likelihood, pull being the variance of the sum of a unit random walk over each.
inline std::pair<Halt, double> find_halts(const fmala::Vector& returns) {
  Halt longest;
  double pull = 0;
  for (fmala::Index t = 0, n = returns.size(); t < n; ++t) {
    Halt halt{t};
    for (; t < n && returns[t] == 0; ++t) ++halt.length;
    const auto m = static_cast<double>(halt.length);
    const bool open_ended = halt.first == 0 || t == n;
    pull += m * (m + 1) * (open_ended ? (2 * m + 1) / 6 : (m + 2) / 12);
    if (halt.length > longest.length) longest = halt;
  }
  return {longest, pull};
}

/// Speaks of five zeros in a row. It throws if they outweigh the other returns, whose hold on sigma
/// grows with their number, unless the run `must_go_on`.
inline void check_halts(const Returns& returns, const std::string& file, bool must_go_on) {
  const auto [halt, pull] = find_halts(returns.values);
  const bool improper = pull > std::max(30.0, static_cast<double>(returns.values.size()));
  if (halt.length < 5 && !improper) return;
  const auto [from, to] =
      std::minmax(returns.lines[halt.first], returns.lines[halt.first + halt.length - 1]);
  const std::string message =
      file + ": lines " + std::to_string(from) + " to " + std::to_string(to) + " give a run of " +
      std::to_string(halt.length) + " zero returns, as in a trading halt. " +
      (improper ? "With sigma unknown, such runs make the posterior improper"
                : "The model takes that for a volatility near zero") +
      "; remove those rows, write NA in them, or add --zeros-as-missing";
  if (improper && !must_go_on) throw std::runtime_error(message);
  std::cerr << "note: " << message << '\n';
}

}  // namespace volatility
