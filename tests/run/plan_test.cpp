#include "run/stored_searches.hpp"
#include "support/functor.hpp"
#include "support/linear_gaussian.hpp"

namespace support {
namespace {

std::string move_names(const Fit& fit) {
  std::string all;
  for (const MoveStatistics& move : fit.chain(0).moves) all += move.name + ' ';
  return all;
}

TEST_CASE("the plan has each move and the metric, with reasons and outcomes", "[run]") {
  const Options brief{.chains = 2, .warmup = 200, .draws = 100};
  const Fit fit = sample(linear_gaussian_model(), brief);
  for (const char* part :
       {"Move carrying: moves 2 hyperparameters", "Move trajectory:", "Reason:", "Acceptance 0.",
        "Metric of trajectory: a band of width 1", "Warm-up dropped it"})
    expect_text(fit.plan(), part);
  const MoveStatistics& carrying = fit.chain(1).moves.at(1);
  expect(carrying.name == "carrying" && carrying.proposals == 100 && carrying.work > 0);
  expect(carrying.acceptance_rate() > 0.4 && carrying.acceptance_rate() < 0.95);
  expect_text(sample(LinearGaussian{}, Fmala{}, brief).plan(), "that sampler was asked for");
  expect_text(sample(plain::Schools{}, brief).plan(), "a search found that");
  expect_text(sample(TiedGaussian{5, 0.4, 0, 0}, brief).plan(),
              "Warm-up found that the precision is");
}

TEST_CASE("a user's moves take the place of the plan's, or are refused by name", "[run]") {
  const auto run = [](const auto& model, std::vector<std::string> moves) {
    return sample(model, {.chains = 1, .warmup = 100, .draws = 20, .moves = std::move(moves)});
  };
  const auto model = linear_gaussian_model();
  expect(move_names(run(model, {"trajectory", "centred"})) == "centred trajectory ");
  expect_text(run(model, {"carrying", "trajectory"}).plan(), "it was asked for");
  expect(move_names(run(plain::Schools{}, {"trajectory"})) == "trajectory ");
  expect_error([&] { run(model, {"levels"}); }, "'levels', which is no move for this model");
  expect_error([&] { run(model, {"trajectory"}); }, "nothing that moves the hyperparameters");
  expect_error([&] { run(model, {"carrying"}); }, "nothing that moves the field");
  expect_error([&] { run(TiedGaussian{5, 0, 0, 0}, {"carrying", "trajectory"}); }, "'carrying'");
}

TEST_CASE("the search for structure is made once for all the chains", "[run]") {
  const TiedGaussian tied{110, 0, 0, 0.9};
  Vector last = detail::filled(tied.d);
  int nudges = 0;  // evaluations that differ from the last in two coordinates, as the search's do
  const Functor counting{tied.d, [&](const Vector& x, Vector& gradient) {
                           nudges +=
                               (x.array() != last.array()).count() == 2 && x.norm() < 1 ? 1 : 0;
                           tied.gradient(last = x, gradient);
                           return detail::dot(x, gradient) / 2;
                         }};
  const auto nudges_with = [&](Index chains) {
    nudges = 0;
    sample(counting, {.chains = chains,
                      .warmup = 100,
                      .draws = 1,
                      .threads = 1,
                      .initial = detail::filled(tied.d, 0.01)});
    return nudges;
  };
  expect(nudges_with(1) > 100 && nudges_with(3) == nudges_with(1));
}

TEST_CASE("a run that is resumed under another plan tunes itself again, and says so", "[run]") {
  const TiedGaussian band{80, 0.45, 0, 0};
  const Folder folder;
  const Fit first = sample(band, stored_search_options(folder.path, 5));
  expect(sample(band, stored_search_options(folder.path, 6)).notes().empty());
  Options other = stored_search_options(folder.path, 9);
  other.find_structure = false;
  const Fit second = sample(band, other);
  expect_text(second.notes().at(0), "tuned themselves again");
  expect(second.draws(0).rows() == 9 && second.draws(0)(4, 1) == first.draws(0)(4, 1));
  other.moves = {"trajectory"};
  expect_error([&] { sample(band, other); }, "setting of moves");
}

}  // namespace
}  // namespace support
