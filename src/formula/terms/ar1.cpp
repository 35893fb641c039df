#include <fmala/latent/components/ar1.hpp>

#include "formula/terms/series.hpp"

namespace fmala::formula::detail {
namespace {

class Autoregression final : public TimeSeries {
 public:
  using TimeSeries::TimeSeries;

 private:
  Start start() const override { return Start::stationary; }
  latent::Component component() const override { return latent::ar1(name, times.index); }

  /// The model's sd is the marginal one.
  Recursion recursion(const Draws& draws) const override {
    Recursion rule{{1.0}, draws_of(phi_place, draws), draws_of(sd_place, draws)};
    for (Index s = 0; s < draws.size(); ++s)
      rule.sd[s] *= std::sqrt(1 - rule.damping[s] * rule.damping[s]);
    return rule;
  }
};

}  // namespace

TermKind ar1_kind() {
  return {"ar1",
          {{"time", "by"}, 1, "ar1(t), or ar1(t, by = g)"},
          TermKind::Domain::time,
          learn_as<Autoregression>};
}

}  // namespace fmala::formula::detail
