#pragma once

#include "fmala/adapt/start/climb.hpp"
#include "fmala/adapt/start/trial_points.hpp"
#include "fmala/run/moves/move.hpp"

namespace fmala::detail {

/// The first points of a shared warm-up's explorers, which may be more than the chains.
template <class H = Diagonal>
class Starts {
 public:
  Starts(const Evaluator<H>& target, std::vector<Start> of_chains)
      : target_(target), given_(std::move(of_chains)) {}

  bool may_search() const {
    return std::all_of(given_.begin(), given_.end(), [](const Start& own) { return own.search; });
  }

  [[gnu::cold]] Visit of_explorer(Index k, Rng& rng) const {
    constexpr double hopeless = -1e15;  // a change of 1 in such a log density is lost in rounding
    const Start& own = given_[k % count(given_)];
    Visit found = visit_at(target_, first_point(target_, own.initial, rng));
    if (!own.search) return found;
    found = Climb(target_, std::move(found)).run();
    if (found.log_density > hopeless) return found;
    const Visit other = climb_from(brought_near(target_, found.position));
    return other.log_density > found.log_density ? other : found;
  }

  /// A climb from another point like the given ones. It has no density if they are all the same,
  /// since the model may be unable to cope elsewhere.
  [[gnu::cold]] Visit scout(Rng& rng) const {
    constexpr double usual_radius = 2;
    const auto n = static_cast<double>(given_.size());
    Vector x(target_.dimension());
    bool differ = false;
    for (Index i = 0; i < x.size(); ++i) {
      double low = infinity, high = -infinity;
      for (const Start& own : given_) {
        low = std::min(low, own.initial.size() > 0 ? own.initial[i] : -usual_radius);
        high = std::max(high, own.initial.size() > 0 ? own.initial[i] : usual_radius);
      }
      // The range of n uniform points falls short of their interval by this much.
      const double widening = given_[0].initial.size() > 0 && n > 1 ? (n + 1) / (n - 1) : 1;
      x[i] = (low + high) / 2 + (high - low) * widening * (uniform(rng) - 0.5);
      differ = differ || high > low;
    }
    return differ ? climb_from(std::move(x)) : Visit{.log_density = -infinity};
  }

 private:
  Visit climb_from(Vector x) const { return Climb(target_, visit_at(target_, std::move(x))).run(); }

  const Evaluator<H>& target_;
  std::vector<Start> given_;
};

}  // namespace fmala::detail
