#include "support/latent.hpp"

namespace support {
namespace {

constexpr Index rows_with_terms = 140;

latent::Model crossed_with(const latent::Family& family, const latent::Component& term) {
  using namespace latent;
  return {family,
          {intercept(), group("a", cycle(rows_with_terms, 7)), term,
           group("b", cycle(rows_with_terms, 10))}};
}

/// The largest gap between the two fits' means, in Monte Carlo errors.
double gap_between(const Fit& one, const Fit& other) {
  const Summary ours = one.summary(), theirs = other.summary();
  double worst = 0;
  for (const Statistics& own : ours.rows) {
    const Statistics& plain = theirs[own.name];
    worst = largest(
        {worst, std::abs(own.mean - plain.mean) / std::hypot(own.mcse_mean, plain.mcse_mean)});
  }
  return worst;
}

TEST_CASE("the moves of groups and of other terms combine, and keep the posterior",
          "[latent][slow]") {
  using namespace latent;
  const Vector x = wiggle(rows_with_terms, 2),
               y = wiggle(rows_with_terms) + x.cwiseAbs2() + cycle(rows_with_terms, 7) / 4;
  const Vector counts = tabulate(
      rows_with_terms, [&](double i) { return std::round(2 * square(y[std::lround(i)])); });
  const auto fit = [](const Model& model, std::vector<std::string> moves) {
    return sample(model, {.warmup = 500, .draws = 1500, .moves = std::move(moves)});
  };
  Model curve = crossed_with(gaussian(Vector(10 * y)), smooth("x", x, {.k = 6}));
  const Fit before = fit(curve, {"carrying", "trajectory"});
  curve.set_prior("sd_s_x", prior::normal(0, 2)).set_prior("sd_a", prior::normal(0, 2));
  const Fit combined = fit(curve, {"collapsed", "carrying", "trajectory"});
  expect_near(gap_between(combined, fit(curve, {"carrying", "trajectory"})), 0, 4);
  expect(gap_between(combined, before) > 8, "another prior must show");
  const Model walk = crossed_with(poisson(counts), rw1("t", cycle(rows_with_terms, 31)));
  expect_near(gap_between(fit(walk, {"centred", "levels", "non-centred", "carrying", "trajectory"}),
                          fit(walk, {})),
              0, 4);
}

TEST_CASE("a run of two blocks that is stopped and resumed equals an unbroken one", "[latent]") {
  using namespace latent;
  const Vector x = wiggle(rows_with_terms, 2);
  const auto resumed = [&](const Folder& folder, long stop_at) {
    const Options options{.chains = 1,
                          .warmup = 100,
                          .draws = 20,
                          .checkpoints = {.folder = folder.path, .resume = true},
                          .moves = {"collapsed", "carrying", "trajectory"}};
    Model model = crossed_with(gaussian(wiggle(rows_with_terms)), smooth("x", x, {.k = 5}));
    model.set_prior("sd_a", {[&](double sd) {
                      if (stop_at-- == 0) options.stop.request_stop();
                      return -sd;
                    }});
    return sample(model, options);
  };
  const Folder whole, pieces;
  int stops = 0;
  while (resumed(pieces, 100 + 50L * stops).stopped()) ++stops;
  expect(stops > 3 && same_draws(resumed(whole, -1), resumed(pieces, -1)));
}

TEST_CASE("many crossed levels and a smooth get the moves of both", "[latent]") {
  using namespace latent;
  constexpr Index n = 6000;
  const Model model(gaussian(wiggle(n)), {intercept(), smooth("x", wiggle(n, 2)),
                                          group("a", cycle(n, 701)), group("b", cycle(n, 599))});
  const Options options;
  const Auto sampler;
  const detail::Problem problem = detail::make_problem(model, sampler, options);
  expect_text(problem.make_plan().signature(), "collapsed, carrying, trajectory");
}

TEST_CASE("moves that leave part of a regression fixed are refused", "[latent]") {
  using namespace latent;
  const Model groups =
      crossed_with(gaussian(wiggle(rows_with_terms)), linear("x", wiggle(rows_with_terms, 2)));
  const Model curve =
      crossed_with(binomial(cycle(rows_with_terms, 2)), smooth("x", wiggle(rows_with_terms, 2)));
  const auto refused = [](const Model& model, const std::vector<std::string>& moves,
                          const char* why) {
    expect_error([&] { sample(model, {.moves = moves}); }, why);
  };
  refused(groups, {"exact"}, "add centred");
  refused(groups, {"collapsed", "exact"}, "leave one out");
  refused(groups, {"collapsed", "carrying"}, "has only groups");
  refused(groups, {"non-centred", "centred"}, "add collapsed or exact");
  refused(curve, {"collapsed"}, "'collapsed', which is no move");
  refused(curve, {"levels", "centred", "trajectory"}, "add carrying");
}

TEST_CASE("a multilevel fit reports its true acceptance, and trajectories that blow up",
          "[latent][slow]") {
  using namespace latent;
  Model model =
      crossed_with(binomial(cycle(rows_with_terms, 2)), linear("x", wiggle(rows_with_terms, 2)));
  const Options options{.chains = 1, .draws = 1000, .moves = {"centred", "levels", "non-centred"}};
  const ChainStatistics smooth = sample(model, options).chain(0);
  expect(smooth.acceptance_rate() < 0.95 && smooth.moves.at(1).acceptance_rate() < 0.99);
  expect_near(smooth.acceptance_rate(), smooth.moves.at(2).acceptance_rate(),
              4 * 0.5 / std::sqrt(1000));
  model.set_prior("sd_a", {[](double sd) { return sd < 0.05 ? -1e6 : -sd; }});
  const ChainStatistics cliff = sample(model, options).chain(0);
  const Index blown_up = cliff.count(Rejection::non_finite_proposal);
  expect(blown_up > 0 && static_cast<double>(blown_up) == cliff.moves.at(2).failures);
}

TEST_CASE("rescaling each smooth in turn gives the posterior that carrying them all does",
          "[latent][slow]") {
  using namespace latent;
  const Vector x = wiggle(rows_with_terms, 2), z = wiggle(rows_with_terms, 3),
               y = wiggle(rows_with_terms) + x.cwiseAbs2();
  const Vector counts = tabulate(
      rows_with_terms, [&](double i) { return std::round(2 * square(y[std::lround(i)])); });
  const std::vector<Component> smooths{
      intercept(), smooth("x", x, {.k = 7}),
      surface({"z", z}, {"w", wiggle(rows_with_terms, 5)}, {.k = {4, 4}})};
  std::vector<Component> with_group = smooths;
  with_group.push_back(group("a", cycle(rows_with_terms, 7)));
  const auto gap = [](const Model& model, const std::vector<std::string>& moves,
                      const Model& other) {
    return gap_between(sample(model, {.warmup = 500, .draws = 2000, .moves = moves}),
                       sample(other, {.draws = 2000}));
  };
  const Model normal(gaussian(y), smooths), counted(poisson(counts), with_group);
  expect(gap(normal, {"centred", "rescaling", "trajectory"}, normal) < 4);
  expect(gap(counted, {"centred", "levels", "rescaling", "trajectory"}, counted) < 4);
  // As if the move had lost its Jacobian.
  expect(gap(Model(normal).set_prior("sd_te_z_w_1",
                                     {[](double sd) { return -sd - 0.7 * std::log(sd); }}),
             {"centred", "rescaling", "trajectory"}, normal) > 8);
}

TEST_CASE("a map over time has the same posterior in cosines as with its exact factor",
          "[latent][slow]") {
  using namespace latent;
  constexpr Index areas = 60, times = 5, rows = areas * times - 7;
  std::vector<Edge> edges;  // two chains, each with a sum to hold at zero
  for (Index k = 1; k < areas; ++k) {
    if (k != areas / 2) edges.emplace_back(k - 1, k);
  }
  const Vector time = tabulate(rows, [](double i) { return std::floor(i / areas); });
  const Vector y = tabulate(rows, [](double i) {
    return std::round(std::exp(1 + std::sin(std::fmod(i, areas) / 4) + 0.5 * std::sin(i * i)));
  });
  const Model model(poisson(y),
                    {intercept(), linear("x", wiggle(rows)),
                     along(bym2("a", cycle(rows, areas), edges), "t", time), rw1("t", time)});
  const Options options{.warmup = 500, .draws = 1000, .keep = {0, 1, 2, 3, 4, 5, 9, 100, 290}};
  const Auto chosen;
  detail::Problem problem = detail::make_problem(model, chosen, options);
  problem.make_plan = [&] {
    const detail::RegressionOffer offer = model.offer();
    const auto factory = [&](detail::Placement& /*placement*/) {
      return [&](const Vector& theta) { return model.conditional(theta); };
    };
    const Index k = model.parameters().dimension();
    return detail::plan_for_modes(offer.maps.value_or(detail::MapsInTime()), offer.pattern(),
                                  {factory, k, model.dimension() - k, false},
                                  detail::gradient_sampler(chosen), options);
  };
  const Fit in_cosines = detail::run(std::move(problem), options);
  expect_text(in_cosines.plan(), "5 cosines");
  expect(gap_between(in_cosines, sample(model, options)) < 4);
}

}  // namespace
}  // namespace support
