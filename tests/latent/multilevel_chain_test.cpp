#include "latent/stored_multilevel.hpp"

namespace support {
namespace {

TEST_CASE("a multilevel run that is stopped, resumed and extended equals an unbroken one",
          "[latent][slow]") {
  for (const auto& [name, model, moves] : stored_multilevel_runs()) {
    INFO(name);
    const Folder whole_folder, folder;
    const Fit whole = sample_stored_multilevel(model, whole_folder.path, 80);
    expect_text(whole.sampler(), moves.c_str());
    int stops = 0;
    while (sample_stored_multilevel(model, folder.path, 40, 30 + 7L * stops).stopped()) ++stops;
    const Fit pieced = sample_stored_multilevel(model, folder.path, 80);
    expect(stops > 3 && same_draws(whole, pieced) && whole.sampler() == pieced.sampler());
    expect(relative_error(whole.moments().mcse, pieced.moments().mcse) == 0 &&
           relative_error(whole.snapshots(), pieced.snapshots()) == 0);
  }
}

std::filesystem::path stored_multilevel(const std::string& name, bool warming) {
  return FMALA_TESTS_DIR "/fixtures/checkpoints/multilevel_" + name +
         (warming ? "_warming" : "_finished");
}

// Run by hand for a new kind of run. Files that exist are never rewritten.
TEST_CASE("write the checkpoints of multilevel runs", "[.fixtures]") {
  for (const auto& [name, model, moves] : stored_multilevel_runs()) {
    for (const bool warming : {true, false}) {
      if (std::filesystem::exists(stored_multilevel(name, warming))) continue;
      const Folder folder;
      REQUIRE(sample_stored_multilevel(model, folder.path, 5, warming ? 150 : -1).chain(0).draws ==
              (warming ? 0 : 5));
      std::filesystem::copy(folder / "chain_1.checkpoint", stored_multilevel(name, warming));
    }
  }
}

TEST_CASE("a multilevel run of format 1 keeps its draws, and tunes itself again", "[latent]") {
  for (const auto& [name, model, moves] : stored_multilevel_runs()) {
    for (const bool warming : {true, false}) {
      INFO(name);
      const Folder folder;
      std::filesystem::copy(stored_multilevel(name, warming), folder / "chain_1.checkpoint");
      const Fit fit = sample_stored_multilevel(model, folder.path, 20);
      const Matrix draws = fit.draws(0);
      const std::string first(reinterpret_cast<const char*>(draws.data()), sizeof(double));
      expect(warming ||
             contents(stored_multilevel(name, warming)).find(first) != std::string::npos);
      expect(fit.notes().size() == 1 && draws.rows() == 20 && draws(19, 1) != draws(5, 1));
      expect_text(fit.sampler(), moves.c_str());
    }
  }
}

TEST_CASE("a chain has the model's own density, and starts where it is told", "[latent]") {
  for (const auto& [name, model, moves] : stored_multilevel_runs()) {
    INFO(name);
    const Options options;
    const Auto sampler;
    const detail::Problem problem = detail::make_problem(model, sampler, options);
    const detail::Plan plan = problem.make_plan();
    detail::Chain chain(problem, plan, 0);
    Rng rng(1);
    const Vector position = 0.5 * wiggle(model.dimension());
    chain.start(position, /*search=*/false, rng);
    if (model.multilevel()) expect_near(relative_error(chain.state().position, position), 0, 1e-12);
    for (int step = 0; step < 3; ++step) chain.step(rng);
    expect_near(chain.state().log_density, problem.log_density(chain.state().position), 1e-5);
  }
}

TEST_CASE("rows that are worked out in turns have the values of rows that always are", "[latent]") {
  constexpr Index n = 400;
  latent::Model model(
      latent::gaussian(wiggle(n)),
      {latent::intercept(), latent::linear("x", wiggle(n, 2)), latent::group("a", cycle(n, 9))});
  const Index row = model.indices("eta")[77];
  const Options options{.chains = 2, .warmup = 100, .draws = 600, .keep = {0, row}, .snapshots = 8};
  const Fit in_turns = sample(model, options),
            always = sample(model.report_log_likelihood(), options);
  expect_near(relative_error(in_turns.draws(1), always.draws(1)), 0, 1e-12);
  expect_near(
      relative_error(in_turns.snapshots(), always.snapshots(0, in_turns.snapshots().cols())), 0,
      1e-12);
  const Moments some = in_turns.moments(), all = always.moments();
  expect(some.mean[row] != all.mean[row] && some.mcse[row] > all.mcse[row] &&
         some.mean[0] == all.mean[0]);
  for (const Index i : model.indices("eta"))
    expect_near(some.mean[i], all.mean[i], 4 * some.mcse[i]);
}

TEST_CASE("the scale of a shared variance maps back, with a constant Jacobian", "[latent]") {
  for (const detail::SharedVariance& shared : {detail::SharedVariance{1, 2}, {2, {}}}) {
    const auto jacobian = [&](const Vector& u) {
      std::array<Vector, 4> at{u, u, u, u};
      for (Index k = 0; k < 4; ++k) {
        if (k < 3) at.at(k)[k] += 1e-6;
        shared.from_sampled(at.at(k).data());
      }
      const auto slope = [&](Index i, Index k) { return (at.at(k % 3)[i] - at[3][i]) / 1e-6; };
      double determinant = 0;
      for (Index k = 0; k < 3; ++k)
        determinant +=
            slope(0, k) * (slope(1, k + 1) * slope(2, k + 2) - slope(1, k + 2) * slope(2, k + 1));
      shared.to_sampled(at[3].data());
      expect_near(relative_error(at[3], u), 0, 1e-12);
      return determinant;
    };
    expect_near(jacobian(vector({0.3, -2, 1})), jacobian(vector({-1, 1.5, -0.4})), 1e-4);
  }
}

TEST_CASE("the snapshots of format 1 are of the draws that it kept", "[latent]") {
  for (const auto& [name, model, moves] : stored_multilevel_runs()) {
    INFO(name);
    const Folder folder;
    std::filesystem::copy(stored_multilevel(name, false), folder / "chain_1.checkpoint");
    const Fit fit = sample_stored_multilevel(model, folder.path, 5);
    const Matrix draws = fit.draws(0), snapshots = fit.snapshots();
    for (Index j = 0; j < draws.cols(); ++j) expect_near(snapshots(1, j), draws(3, j), 1e-10);
    expect(fit.notes().empty() &&
           contents(folder / "chain_1.checkpoint") == contents(stored_multilevel(name, false)));
  }
}

}  // namespace
}  // namespace support
