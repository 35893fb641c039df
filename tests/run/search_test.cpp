#include "run/stored_searches.hpp"
#include "support/functor.hpp"
#include "support/mixing.hpp"

namespace support {
namespace {

Functor shuffled_path(Index d) {
  const std::vector<Index> place = plain::shuffled(d);
  std::vector<Edge> edges;
  for (Index i = 1; i < d; ++i) edges.emplace_back(place[i - 1], place[i]);
  return gaussian_functor(matrix_on(d, edges));
}

Functor functor(const TiedGaussian& model) {
  return {model.d, [model](const Vector& x, Vector& gradient) {
            model.gradient(x, gradient);
            return detail::dot(x, gradient) / 2;
          }};
}

TEST_CASE("Auto finds a functor's structure, says so, and then mixes at once", "[run][slow]") {
  for (const auto& [target, found] :
       {std::pair{shuffled_path(500), "the Hessian is a band of width 1"},
        {gaussian_functor(matrix_on(600, plain::simulated_grid(20, 30).edges)),
         "sparse, with 1150 entries"},
        {functor({400, 0, 0.999 / 400, 0}), "diagonal plus rank 1"},
        {functor({320, 0, 0, 0.9}), "the precision is dense"}}) {
    // Under any Gaussian, the mean of -2 log density is the dimension.
    Options options{
        .chains = 2,
        .draws = 1000,
        .keep = {0, 77},
        .derived = {{"energy", [&t = target](const Vector& x) { return -2 * t.log_density(x); }}}};
    const Fit fit = sample(target, options);
    INFO(fit.sampler());
    expect_text(fit.sampler(), found);
    expect(fit.tuning(0).length <= 2 && fit.summary().rows[1].ess_bulk > 600);
    expect_near(z_score(fit, "energy", static_cast<double>(target.d)), 0, 4);
    options.find_structure = false;
    const Fit without = sample(target, options);
    const auto work = [](const Fit& run) {
      return run.tuning(0).length / run.summary().rows[1].ess_bulk;
    };
    expect(without.tuning(0).structure.empty() && work(without) > 3 * work(fit));
  }
}

TEST_CASE("a run that found a structure resumes to the same draws", "[run]") {
  for_each_stored_search([](const std::string& name, const auto& target, const std::string& found) {
    INFO(name);
    const Folder whole_folder, folder;
    const Fit whole = sample(target, stored_search_options(whole_folder.path, 6));
    sample(target, stored_search_options(folder.path, 3));
    const Fit extended = sample(target, stored_search_options(folder.path, 6));
    expect(same_draws(extended, whole) && extended.sampler() == whole.sampler());
    expect_text(whole.sampler(), found.c_str());
  });
}

std::filesystem::path stored_search(const std::string& name, int format) {
  return std::string(FMALA_TESTS_DIR "/fixtures/checkpoints/") + (format == 1 ? "" : "v2_") +
         "search_" + name;
}

// Run by hand for a new kind of run. Files that exist are never rewritten.
TEST_CASE("write the checkpoints of searches", "[.fixtures]") {
  for_each_stored_search(
      [](const std::string& name, const auto& target, const std::string& /*found*/) {
        if (name.ends_with("a65ecab") || std::filesystem::exists(stored_search(name, 2))) return;
        const Folder folder;
        REQUIRE(sample(target, stored_search_options(folder.path, 5)).chain(0).draws == 5);
        std::filesystem::copy(folder / "chain_1.checkpoint", stored_search(name, 2));
      });
}

TEST_CASE("a stored run keeps its draws, and one of format 1 searches again", "[run]") {
  for_each_stored_search([](const std::string& name, const auto& target, const std::string& found) {
    for (int format = 1; format <= (name.ends_with("a65ecab") ? 1 : 2); ++format) {
      INFO(name << " in format " << format);
      const Folder folder;
      std::filesystem::copy(stored_search(name, format), folder / "chain_1.checkpoint");
      const Fit fit = sample(target, stored_search_options(folder.path, 60));
      const std::array first{fit.draws(0)(0, 0), fit.draws(0)(0, 1)};
      expect(contents(stored_search(name, format))
                 .find(std::string(reinterpret_cast<const char*>(first.data()), sizeof first)) !=
             std::string::npos);
      expect(fit.chain(0).draws == 60 && fit.chain(0).acceptance_rate() > 0.5);
      if (format == 1) expect_text(fit.notes().at(0), "tuned themselves again");
      expect_text(fit.tuning(0).structure, found.c_str());
    }
  });
}

TEST_CASE("entries that were too small to see at first are found after the start", "[run]") {
  // Neighbours are coupled only near 10, where their mass is.
  constexpr Index d = 40;
  const Functor far{d, [](const Vector& x, Vector& gradient) {
                      gradient = detail::filled(d, 10) - x;
                      double total = -gradient.squaredNorm() / 2;
                      for (Index i = 1; i < d; ++i) {
                        const double gap = x[i] > 4 && x[i - 1] > 4 ? x[i] - x[i - 1] : 0;
                        gradient[i] -= gap;
                        gradient[i - 1] += gap;
                        total -= gap * gap / 2;
                      }
                      return total;
                    }};
  expect_text(sample(far, {.chains = 1, .warmup = 100, .draws = 1}).sampler(), "a band of width 1");
}

TEST_CASE("a start at zeros, where a scale has no hold, costs no more than any other",
          "[run][slow]") {
  constexpr Index d = 300;  // a mean, a log sd, and the log rates of some counts
  double calls = 0;
  const Functor counts{d, [&](const Vector& x, Vector& gradient) {
                         ++calls;
                         const double precision = std::exp(-2 * x[1]);
                         double level = -square(x[0]) / 200 - square(x[1]) / 2 - (d - 2) * x[1];
                         gradient[0] = -x[0] / 100;
                         gradient[1] = -x[1] - (d - 2);
                         for (Index i = 2; i < d; ++i) {
                           const auto y = static_cast<double>(10 + i * i % 37);
                           const double gap = x[i] - x[0], mean = 1000 * std::exp(x[i]);
                           level += y * x[i] - mean - precision * gap * gap / 2;
                           gradient[i] = y - mean - precision * gap;
                           gradient[0] += precision * gap;
                           gradient[1] += precision * gap * gap;
                         }
                         return level;
                       }};
  const auto calls_from = [&](double size) {
    Vector x(d);
    for (Index i = 0; i < d; ++i) x[i] = size * std::sin(static_cast<double>(i + 1));
    calls = 0;
    sample(counts, {.chains = 3, .warmup = 100, .draws = 1, .threads = 1, .initial = x});
    return calls;
  };
  expect(calls_from(0) < 1.25 * calls_from(0.1));  // a second search would make it 1.5
}

TEST_CASE("a wrong gradient is still reported where a structure is found", "[run]") {
  const Functor right = shuffled_path(50);
  const Functor wrong{50, [&](const Vector& x, Vector& gradient) {
                        const double level = right.both(x, gradient);
                        detail::scale(gradient, 2);
                        return level;
                      }};
  expect_text(all_warnings(sample(wrong, {.chains = 1, .warmup = 100, .draws = 10})),
              "gradient disagrees");
}

TEST_CASE("a run of format 1 goes on from its position, in whatever order it stored that",
          "[run]") {
  for_each_stored_search(
      [](const std::string& name, const auto& target, const std::string& /*found*/) {
        INFO(name);
        const Folder folder;
        std::filesystem::copy(stored_search(name, 1), folder / "chain_1.checkpoint");
        const Options options = stored_search_options(folder.path, 60);
        const Auto sampler;
        const detail::Job job(detail::make_problem(target, sampler, options), options);
        const std::string file = contents(stored_search(name, 1));
        detail::Archive archive(detail::unseal(file, detail::checkpoint_format));
        detail::StoredChain stored(job, 0);
        stored.transfer(archive);
        expect(stored.at.position[1] == stored.record.kept.back());
      });
}

}  // namespace
}  // namespace support
