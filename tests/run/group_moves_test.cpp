#include "support/drift.hpp"
#include "support/multilevel.hpp"

namespace support {
namespace {

using detail::GroupBlock;
using MakeGroupMove = std::function<std::unique_ptr<detail::Move>(GroupBlock&)>;

/// The move is tuned on one data set, in so many steps, and then tried on others.
void expect_invariance_in(Classes& classes, Index warmup, const MakeGroupMove& make) {
  const auto with_move = [&](Rng& rng, const std::function<void(detail::Move&)>& use) {
    const detail::MultilevelState drawn = classes.draw(rng);
    GroupBlock block(std::make_shared<const detail::NestedModel>(classes.model, classes.nests));
    const auto features = [&](const detail::MultilevelState& state) {
      std::vector<double> all(state.theta.data(), state.theta.data() + state.theta.size());
      for (const Index j : {0, 1, 2, 7, 10, 25, 40, 47}) all.push_back(state.x[j]);
      for (std::size_t k = 0, n = all.size(); k < n; ++k) all.push_back(all[k] * all[k]);
      all.push_back(classes.likelihood(state.theta, state.x, {}));
      return vector(all);
    };
    block.at = drawn;
    use(*make(block));
    const bool keeps_fit =
        std::abs(block.at.fit - classes.likelihood(block.at.theta, block.at.x, {})) < 1e-6;
    return detail::plus_scaled(features(block.at), keeps_fit ? -1 : nan, features(drawn));
  };
  detail::Archive tuning;
  Rng other(3);
  with_move(other, [&](detail::Move& move) {
    move.start(/*search=*/false, other);
    for (detail::WarmUp stage{0, detail::Schedule(warmup), 1e5}; stage.step < warmup;
         ++stage.step) {
      move.step(&stage, other);
      move.adapt(stage);
    }
    move.transfer(tuning);
  });
  expect_invariance(classes.tilt, [&](Rng& rng) {
    return with_move(rng, [&](detail::Move& move) {
      detail::Archive stored(std::string_view(tuning.bytes()));
      move.transfer(stored);
      move.step(nullptr, rng);
    });
  });
}

TEST_CASE("exact draws keep the posterior, collapsed or not", "[run][slow]") {
  Classes classes(true);
  for (const auto& [collapses, warmup] : {std::pair{false, 0}, {true, 0}, {true, 400}})
    expect_invariance_in(classes, warmup, [own = collapses](GroupBlock& block) {
      return std::make_unique<detail::ExactMove>(block, own);
    });
}

TEST_CASE("Langevin steps for each level keep the posterior", "[run][slow]") {
  Classes classes(false);
  expect_invariance_in(
      classes, 200, [](GroupBlock& block) { return std::make_unique<detail::LevelsMove>(block); });
}

/// Rescaling, in the approximation that a move of the levels has learned.
struct RescalingAlone final : detail::Move {
  explicit RescalingAlone(GroupBlock& block) : levels(block), own(block) {}

  void start(bool search, Rng& rng) override {
    levels.start(search, rng);
    own.start(search, rng);
  }
  StepInfo step(const detail::WarmUp* warm_up, Rng& rng) override {
    if (warm_up != nullptr) levels.step(warm_up, rng);
    return own.step(warm_up, rng);
  }
  void adapt(const detail::WarmUp& warm_up) override {
    levels.adapt(warm_up);
    own.adapt(warm_up);
  }
  double work() const override { return own.work(); }
  void transfer(detail::Archive& archive) override {
    levels.transfer(archive);
    own.transfer(archive);
  }

  detail::LevelsMove levels;
  detail::RescalingMove own;
};

TEST_CASE("rescaling a nest's effects with its sds keeps the posterior", "[run][slow]") {
  Classes classes(false);
  for (const Index warmup : {20, 600})  // by slices, and by a copula
    expect_invariance_in(classes, warmup,
                         [](GroupBlock& block) { return std::make_unique<RescalingAlone>(block); });
}

TEST_CASE("centred moves keep a multilevel posterior", "[run][slow]") {
  Classes classes(true);
  expect_invariance_in(classes, 50, [](GroupBlock& block) {
    return std::make_unique<detail::CentredMove<detail::GivenEffects>>(
        detail::GivenEffects(block.model, block.at), /*is_optional=*/false);
  });
}

TEST_CASE("non-centred trajectories keep the posterior", "[run][slow]") {
  Classes classes(false);
  const Options options{.warmup = 300};
  expect_invariance_in(classes, options.warmup, [&](GroupBlock& block) {
    return std::make_unique<detail::NonCentredMove>(block, detail::retried(Trajectory<Mala>{}),
                                                    options, /*is_optional=*/true);
  });
}

}  // namespace
}  // namespace support
