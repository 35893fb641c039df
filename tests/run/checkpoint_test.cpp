#include "support/linear_gaussian.hpp"
#include "support/support.hpp"

namespace support {
namespace {

/// Samples the linear Gaussian model, and asks to stop at the given evaluation of it.
template <class P = Fmala>
Fit run_until(bool with_hyperparameters, Options options, long stop_at = -1) {
  options.stop = {};
  options.threads = 1;
  const std::function<void()> count = [&] {
    if (stop_at-- == 0) options.stop.request_stop();
  };
  return with_hyperparameters ? sample(linear_gaussian_model(&count), P{}, options)
                              : sample(LinearGaussian{1, 0.8, &count}, P{}, options);
}

Options saving_to(const Folder& folder, Options options = fixture_options()) {
  options.checkpoints = {.folder = folder.path, .resume = true};
  options.sinks = {npy_sink(folder.path)};
  return options;
}

template <class P>
void check_resumption() {
  Rng rng(1);
  for (const bool hierarchy : {false, true}) {
    Options options = fixture_options();
    options.chains = 2;
    options.draws = 300;
    const Folder whole_folder;
    const Fit whole = run_until<P>(hierarchy, saving_to(whole_folder, options));

    const Folder folder;
    options.draws = 100;
    int stops = 0;
    for (long least = 20;; ++stops) {
      const Fit part = run_until<P>(hierarchy, saving_to(folder, options),
                                    least + static_cast<long>(rng() % 100));
      if (!part.stopped()) break;
      // A search for a start is begun again, so it needs a longer turn each time.
      const char* const next =
          part.chain(0).draws < options.draws ? "chain_1.checkpoint" : "chain_2.checkpoint";
      least = std::filesystem::exists(folder / next) ? 20 : 2 * least;
    }
    options.draws = 300;
    const Fit pieced = run_until<P>(hierarchy, saving_to(folder, options));
    expect(stops > 5 && same_draws(whole, pieced) &&
           contents(folder / "chain_2.npy") == contents(whole_folder / "chain_2.npy"));
    expect(relative_error(whole.moments().mcse, pieced.moments().mcse) == 0 &&
           relative_error(whole.snapshots(), pieced.snapshots()) == 0);
    expect(whole.chain(1).outcomes == pieced.chain(1).outcomes &&
           whole.sampler() == pieced.sampler());
  }
}

TEST_CASE("a run that is stopped anywhere, resumed and extended equals an unbroken one", "[run]") {
  check_resumption<Fmala>();
  check_resumption<Auto>();
}

TEST_CASE("a stop returns what was drawn", "[run]") {
  const Fit fit = run_until(false, {.chains = 3, .warmup = 100, .draws = 1000}, 1700);
  expect(fit.stopped() && fit.chain(0).draws == 1000 && fit.chain(1).draws > 0 &&
         fit.chain(2).draws == 0);
  expect(fit.draws(1).rows() == fit.chain(1).draws && std::isfinite(fit.summary().rows[0].mean) &&
         std::isfinite(fit.moments().sd[0]));
  expect_text(all_warnings(run_until(false, {}, 50)), "stopped early");
}

TEST_CASE("a checkpoint that is damaged or from another run is refused, and nothing changes",
          "[run]") {
  const Folder folder;
  const Options options = saving_to(folder);
  run_until(false, options);
  const std::filesystem::path file = folder / "chain_1.checkpoint";
  const std::string sound = contents(file);
  const std::string draws = contents(folder / "chain_1.npy");

  const auto refused = [&](const std::function<void(Options&)>& change, const char* part) {
    Options other = options;
    change(other);
    expect_error([&] { run_until(false, other); }, part);
  };
  refused([](Options& o) { o.seed = 8; }, "setting of seed");
  refused([](Options& o) { o.warmup = 201; }, "setting of warmup");
  refused([](Options& o) { o.keep = {0}; }, "setting of keep");
  refused([](Options& o) { o.draws = 5; }, "already holds 20 draws");
  refused([](Options& o) { o.checkpoints.resume = false; }, "already exists");
  refused([&](Options& o) { o.sinks = {npy_sink(folder.path, {1})}; }, "other columns");
  expect_error(
      [&] {
        sample(LinearGaussian{1, 0.81}, Fmala{}, options);
      },
      "another model or data set");
  expect_error([&] { sample(LinearGaussian{1, 0.8}, Mala{}, options); }, "setting of sampler");
  expect(contents(file) == sound);

  for (std::size_t at = 0; at < sound.size(); at += at < 40 ? 1 : 97) {
    std::string flipped = sound;
    flipped[at] = static_cast<char>(flipped[at] ^ 0x10);
    for (const std::string& damaged : {flipped, sound.substr(0, at)}) {
      std::ofstream(file, std::ios::binary) << damaged;
      refused([](Options&) {}, "cannot resume from the checkpoint");
    }
  }
  expect(contents(folder / "chain_1.npy") == draws);
  expect(detail::crc32("123456789") == 0xcbf43926, "the check value of CRC-32");
}

constexpr std::array<std::pair<std::string_view, long>, 8> fixtures{
    {{"v1_target_warming", 120},
     {"v1_target_finished", -1},
     {"v1_hierarchical_warming", 1000},
     {"v1_hierarchical_finished", -1},
     {"v1_target_auto_warming", 300},
     {"v1_target_auto_finished", -1},
     {"v1_hierarchical_auto_warming", 1000},
     {"v1_hierarchical_auto_finished", -1}}};

std::filesystem::path fixture_file(std::string_view name) {
  return std::filesystem::path(FMALA_TESTS_DIR "/fixtures/checkpoints") / name;
}

Fit run_fixture(std::string_view name, const Options& options, long stop_at = -1) {
  const bool hierarchy = name.starts_with("v1_hierarchical");
  return name.find("_auto_") == std::string_view::npos
             ? run_until(hierarchy, options, stop_at)
             : run_until<Auto>(hierarchy, options, stop_at);
}

// Run by hand when a checkpoint gains fields. Files that exist are never rewritten.
TEST_CASE("write the checkpoint fixtures", "[.fixtures]") {
  for (const auto& [name, stop_at] : fixtures) {
    if (std::filesystem::exists(fixture_file(name))) continue;
    const Folder folder;
    Options options = fixture_options();
    options.checkpoints.folder = folder.path;
    REQUIRE(run_fixture(name, options, stop_at).chain(0).draws == (stop_at < 0 ? 20 : 0));
    std::filesystem::copy(folder / "chain_1.checkpoint", fixture_file(name));
  }
}

TEST_CASE("version 1 checkpoints open whole and continue", "[run]") {
  for (const auto& [name, stop_at] : fixtures) {
    INFO(name);
    const Folder folder;
    const std::string stored = contents(fixture_file(name));
    std::ofstream(folder / "chain_1.checkpoint", std::ios::binary) << stored;
    Options options = fixture_options();
    options.draws = 500;
    options.checkpoints = {.folder = folder.path, .resume = true};
    const Fit fit = run_fixture(name, options);
    expect(fit.chain(0).draws == 500 && fit.chain(0).acceptance_rate() > 0.5);
    if (stop_at >= 0) continue;
    // The kept draws are stored by rows, so the file holds the first 20 rows as they are.
    const Matrix by_rows = fit.draws(0).topRows(20).transpose();
    expect(stored.find(std::string(reinterpret_cast<const char*>(by_rows.data()),
                                   60 * sizeof(double))) != std::string::npos);
  }
}

TEST_CASE("a field that is far from Gaussian resumes with its linearisation and centred moves",
          "[run]") {
  Options options{.chains = 1, .warmup = 200, .draws = 30};
  long stop_at = -1;
  const auto model = hierarchical(Parameters().positive("sd"), [&](const Vector& sd) {
    if (stop_at-- == 0) options.stop.request_stop();
    return sum_of_terms<Banded<1>>(
        6, sites([s = sd[0]](auto x) { return -square(x / s) / 2 - exp(x); }),
        constant(-6 * std::log(sd[0]) - square(std::log(sd[0]))));
  });
  const Fit whole = sample(model, options);
  const Folder folder;
  options.checkpoints = {.folder = folder.path, .resume = true};
  for (int stops = 0;; ++stops) {
    stop_at = 60;
    options.stop = {};
    const Fit pieced = sample(model, options);
    if (pieced.stopped()) continue;
    expect(stops > 3 && same_draws(whole, pieced));
    break;
  }
}

}  // namespace
}  // namespace support
