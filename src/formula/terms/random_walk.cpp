#include <fmala/latent/components/random_walk.hpp>

#include "formula/terms/series.hpp"

namespace fmala::formula::detail {
namespace {

template <int Order>
class RandomWalk final : public TimeSeries {
 public:
  using TimeSeries::TimeSeries;
  bool carries_a_level() const override { return false; }

 private:
  Start start() const override { return Order == 1 ? Start::summing_to_zero : Start::unknown; }
  latent::Component component() const override {
    return (Order == 1 ? latent::rw1 : latent::rw2)(name, times.index);
  }

  /// The model's sd is that of a typical effect, and not of one step.
  Recursion recursion(const Draws& draws) const override {
    std::vector<double> sd = draws_of(sd_place, draws);
    const double per_step =
        1 / std::sqrt(fmala::detail::walk_variance(std::ssize(times.labels), Order));
    for (double& own : sd) own *= per_step;
    return {Order == 1 ? std::vector{1.0} : std::vector{2.0, -1.0}, std::vector(sd.size(), 1.0),
            sd};
  }
};

}  // namespace

TermKind rw1_kind() {
  return {"rw1",
          {{"time", "by"}, 1, "rw1(t), or rw1(t, by = g)"},
          TermKind::Domain::time,
          learn_as<RandomWalk<1>>};
}

TermKind rw2_kind() {
  return {"rw2",
          {{"time", "by"}, 1, "rw2(t), or rw2(t, by = g)"},
          TermKind::Domain::time,
          learn_as<RandomWalk<2>>};
}

}  // namespace fmala::formula::detail
