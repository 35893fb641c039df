#include <fmala/latent/components/seasonal.hpp>

#include "formula/terms/series.hpp"

namespace fmala::formula::detail {
namespace {

class Season final : public TimeSeries {
 public:
  Season(const Node& call, Training& training)
      : TimeSeries(call, training), period_(fmala::detail::nearest_index(call.children[1].value)) {
    constexpr Index most_in_band = 25'000'000;  // entries of the precision: a chain takes 6 GB
    const Formula& formula = training.variables.formula();
    if (effect_count() * period_ > most_in_band && formula.conventions.limits_memory())
      formula.fail(
          call, "a season of this period has a limit of " + std::to_string(most_in_band / period_) +
                    " effects, and this has " + std::to_string(effect_count()) +
                    "; use longer steps, or s(x, bs = \"cc\") of the time within the period");
  }
  bool carries_a_level() const override { return false; }

 private:
  latent::Component component() const override {
    return latent::seasonal(name, times.index, period_);
  }

  /// The sum over a period is noise.
  Recursion recursion(const Draws& draws) const override {
    return {std::vector(period_ - 1, -1.0), std::vector(draws.size(), 1.0),
            draws_of(sd_place, draws)};
  }

  Index period_;
};

void check_period(const Node& call, const Formula& formula, const RightSide& /*so_far*/) {
  constexpr double longest = 1000;  // the precision's band is as wide as the period
  const Node& period = call.children[1];
  if (!(period.value >= 2 && period.value <= longest && period.value == std::floor(period.value)))
    formula.fail(period, "the period must be a whole number from 2 to " + spell(longest));
}

}  // namespace

TermKind seasonal_kind() {
  return {"seasonal",
          {{"time", "period", "by"}, 2, "seasonal(t, 12), or seasonal(t, 12, by = g)"},
          TermKind::Domain::time,
          learn_as<Season>,
          check_period};
}

}  // namespace fmala::formula::detail
