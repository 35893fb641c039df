#include "plain_models.hpp"
#include "support/functor.hpp"

namespace support {
namespace {

/// Neal's funnel in three dimensions, with Sigma = I.
struct FunnelField final : detail::Field {
  FunnelField() { metric = &identity; }

  void evaluate(Point& point) override {
    point.force.resize(3);
    plain::Funnel{3}.gradient(point.position, point.force);
    point.log_density = plain::Funnel{3}.log_density(point.position);
  }

  Preconditioner<Diagonal> sigma{detail::identity_like(Diagonal(3))};
  detail::FactorMetric<Diagonal> identity{&sigma};
};

/// Takes two steps from each of many exact draws. Returns the mean change of v, and of whether it
/// is in the neck, in their standard errors; and the share of the draws in the neck that moved.
std::array<double, 3> change_from_exact_draws(const std::function<void(detail::Field&, Rng&)>& move,
                                              double spread = 3) {
  constexpr int draws = 40'000;
  Rng rng(1);
  FunnelField field;
  const detail::Field::Point& at = field.at;
  std::array<double, 2> sums{}, squares{};
  double in_neck = 0, moved = 0;
  for (int k = 0; k < draws; ++k) {
    Vector x = normals(3, rng);
    x[0] *= spread;
    for (const Index i : {1, 2}) x[i] *= std::exp(x[0] / 2);
    field.at.position = x;
    field.changed();
    for (int step = 0; step < 2; ++step) move(field, rng);
    const std::array change{at.position[0] - x[0], 1.0 * (at.position[0] < -3) - 1.0 * (x[0] < -3)};
    for (std::size_t j = 0; j < 2; ++j) {
      sums[j] += change[j];
      squares[j] += change[j] * change[j];
    }
    in_neck += x[0] < -3 ? 1 : 0;
    moved += x[0] < -3 && change[0] != 0 ? 1 : 0;
  }
  return {sums[0] / std::sqrt(squares[0]), sums[1] / std::sqrt(squares[1]), moved / in_neck};
}

TEST_CASE("retried trajectories and orbits of split steps keep a funnel, and move in its neck",
          "[kernels][slow]") {
  detail::RetriedTrajectory retried;
  detail::FieldOrbit orbit;
  orbit.splits_steps = true;
  for (const bool finds_length : {false, true}) {
    for (const double matching : {0.0, 0.25}) {
      const std::function<double(double)> variance = [=](double h) { return 1 - matching * h; };
      const auto move = [&](detail::Field& field, Rng& rng) {
        finds_length ? orbit.step(field, {0.5, 8, variance}, rng)
                     : retried.step(field, {0.5, 3, variance}, nullptr, rng);
      };
      const auto [of_v, of_neck, moved] = change_from_exact_draws(move);
      expect_near(of_v, 0, 4);
      expect_near(of_neck, 0, 4);
      expect(moved > 0.5);  // a whole step there is unstable
      expect(std::abs(change_from_exact_draws(move, 2)[1]) > 8, "draws that are not exact");
    }
  }
}

}  // namespace
}  // namespace support
