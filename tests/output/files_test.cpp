#ifdef __linux__
#include <sys/resource.h>
#endif

#include <csignal>

#include "support/support.hpp"
#include "tables/table.hpp"

namespace support {
namespace {

Fit short_run(Options options) {
  options.warmup = 100;
  options.draws = 50;
  return sample(Product{3, skewed}, Fmala{}, options);
}

TEST_CASE("CSV and .npy files hold the draws exactly, in any locale", "[output]") {
  struct Commas : std::numpunct<char> {
    char do_decimal_point() const override { return ','; }
    std::string do_grouping() const override { return "\1"; }
  };
  const std::locale before = std::locale::global(std::locale(std::locale(), new Commas));
  const Folder folder;
  const Fit fit = short_run({.chains = 2,
                             .derived = {mean_power(2)},
                             .sinks = {csv_sink(folder.path), npy_sink(folder.path, {3, 0})}});
  std::locale::global(before);

  const auto table = fmala::tables::Table::read((folder / "chain_2.csv").string());
  expect(table.names() == std::vector<std::string>{"lp__", "accept_stat__", "stepsize__", "x.1",
                                                   "x.2", "x.3", "m2"});
  const std::vector<double> column = table.numbers(table.find("x.3"));
  const std::string npy = contents(folder / "chain_2.npy");
  const Matrix draws = fit.draws(1);
  expect(column.size() == 50 && npy.size() == 128 + 50 * 2 * 8);
  for (Index row = 0; row < 50; ++row)
    expect(column[row] == draws(row, 2) &&
           std::memcmp(&npy[128 + 16 * row], &draws(row, 3), 8) == 0);
  expect(contents(folder / "chain_2_names.txt") == "m2\nx[1]\n");
}

TEST_CASE("a user's sink sees every draw", "[output]") {
  struct Counter : Sink {
    explicit Counter(std::atomic<int>& total) : rows(total) {}
    void write(const Draw& draw) override { rows += static_cast<int>(draw.values.size()); }
    std::atomic<int>& rows;
  };
  std::atomic<int> values = 0;
  short_run({.keep = Selection::none(),
             .sinks = {[&](const SinkInfo&) { return std::make_unique<Counter>(values); }}});
  expect(values == 4 * 50 * 3);
}

TEST_CASE("earlier results are replaced only on request, and then all of them", "[output]") {
  const Folder folder;
  short_run({.chains = 3, .sinks = {csv_sink(folder.path)}});
  const std::string first = contents(folder / "chain_1.csv");
  expect_error([&] { short_run({.seed = 2, .sinks = {csv_sink(folder.path)}}); }, "already exists");
  expect_error(
      [&] {
        short_run(
            {.seed = 2, .sinks = {csv_sink(folder.path)}, .checkpoints = {folder.path, true}});
      },
      "already exists");
  expect(contents(folder / "chain_1.csv") == first);
  short_run({.chains = 2, .seed = 2, .sinks = {csv_sink(folder.path)}, .overwrite = true});
  expect(contents(folder / "chain_1.csv") != first &&
         !std::filesystem::exists(folder / "chain_3.csv"));
  expect_error([&] { short_run({.sinks = {csv_sink(folder / "chain_1.csv" / "below")}}); },
               "cannot create the folder");
}

#ifdef __linux__
TEST_CASE("a write that fails is an error, and the last checkpoint survives it", "[output]") {
  const Folder folder;
  Options options{.chains = 1,
                  .warmup = 100,
                  .draws = 50,
                  .sinks = {npy_sink(folder.path)},
                  .checkpoints = {folder.path, true}};
  const Product target{3, skewed};
  sample(target, Fmala{}, options);
  const std::string saved = contents(folder / "chain_1.checkpoint");

  // A limit on the size of files fails a write part way, as a full disk does.
  options.draws = 2000;
  rlimit before{};
  getrlimit(RLIMIT_FSIZE, &before);
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  for (const rlim_t bytes : {20'000, 49'000}) {
    const rlimit small{bytes, before.rlim_max};
    setrlimit(RLIMIT_FSIZE, &small);
    const std::string error = error_of([&] { sample(target, Fmala{}, options); });
    setrlimit(RLIMIT_FSIZE, &before);
    expect_text(error, bytes == 20'000 ? "chain_1.npy': File too large"
                                       : "chain_1.checkpoint.partial': File too large");
    expect(contents(folder / "chain_1.checkpoint") == saved &&
           !std::filesystem::exists(folder / "chain_1.checkpoint.partial"));
  }
  std::signal(SIGXFSZ, handler);
  expect(same_draws(sample(target, Fmala{}, options),
                    sample(target, Fmala{}, {.chains = 1, .warmup = 100, .draws = 2000})));
}
#endif

TEST_CASE("awkward names stay text or are refused by name", "[output]") {
  const Folder folder;
  const std::string name = "a,\"b\"<c>&";
  const Fit fit = short_run({.derived = {{name, mean_power(1).function}}});
  write_csv(fit.summary(), folder / "summary.csv");
  expect_text(contents(folder / "summary.csv"), "\n\"a,\"\"b\"\"<c>&\",");
  plot_diagnostics(fit, folder / "plots.svg");
  expect_text(contents(folder / "plots.svg"), ">a,\"b\"&lt;c&gt;&amp;</text>");
  expect(diagnostic_figure(fit).panels.size() == 12);
  expect_error(
      [&] {
        short_run({.derived = {{name, mean_power(1).function}}, .sinks = {csv_sink(folder.path)}});
      },
      name.c_str());
  for (const char* bad : {"two\nlines", "+1", "-x", "@cmd", " =a", ""})
    expect_error([&] { detail::require_plain_name(bad); }, "rename it");
  expect(detail::stan_name("b[2,30]") == "b.2.30" && detail::stan_name("x1[2]") == "x1.2");
  for (const char* bad : {"b[", "b[]", "b[1,]", "b[1[2]", "a.b", "lp__", "[1]"})
    expect_error([&] { detail::stan_name(bad); }, bad);
}

TEST_CASE("a figure copes with nothing, a constant and gaps", "[output]") {
  const Folder folder;
  write_svg({.panels = {{},
                        {.series = {{"", {1, 2}, {5, 5}}}},
                        {.y = {.log = true}, .series = {{"", {1, 2, 3, 4}, {1, nan, -1, inf}}}}}},
            folder / "f.svg");
  const std::string svg = contents(folder / "f.svg");
  expect(svg.ends_with("</svg>\n") && svg.find("NaN") == std::string::npos &&
         svg.find("inf") == std::string::npos);
}

#ifdef __linux__
TEST_CASE("a new name is synced with its folder, after the rename", "[output]") {
  const Folder folder;
  std::vector<std::string> synced;
  on_sync = [&](int handle) {
    const auto path = std::filesystem::read_symlink("/proc/self/fd/" + std::to_string(handle));
    synced.push_back(path.filename().string() + (exists(folder / "new/file") ? " after" : ""));
  };
  detail::replace_file(folder / "new/file", "bytes");
  on_sync = {};
  expect(synced == std::vector<std::string>{folder.path.filename(), "file.partial", "new after"});
}
#endif

TEST_CASE("a folder that a run is writing is refused to another, and freed after", "[output]") {
  const Folder folder;
  std::vector<std::string> refusals;
  const auto intrude = [&](const Vector&) {
    if (!refusals.empty()) return 0.0;
    for (const Options& second : {Options{.sinks = {csv_sink(folder / ".")}, .overwrite = true},
                                  Options{.checkpoints = {folder.path, true}}})
      refusals.push_back(error_of([&] { short_run(second); }));
    return 0.0;
  };
  short_run({.threads = 1,
             .derived = {{"zero", intrude}},
             .sinks = {csv_sink(folder.path), npy_sink(folder / ".")}});
  for (const std::size_t k : {0, 1}) expect_text(refusals.at(k), "is in use by another run");
  expect(fmala::tables::Table::read(detail::text_of(folder / "chain_1.csv")).rows() == 50 &&
         !exists(folder / ".fmala.lock"));
}

TEST_CASE("every CSV column gets a name that readers keep apart", "[output]") {
  const auto header_for = [](const std::vector<std::string>& names, const std::string& begun = "") {
    const Folder folder;
    SinkInfo info{names, "test"};
    if (!begun.empty()) {
      std::ofstream(folder / "chain_1.csv", std::ios::binary) << begun;
      info.resumed = true;
      info.position = begun.size();
    }
    const auto sink = csv_sink(folder.path)(info);
    sink->open();
    sink->flush();
    return contents(folder / "chain_1.csv");
  };
  expect_text(header_for({"x[2]", "x_2"}), "stepsize__,x_2_,x_2\n");
  expect_text(header_for({"x[2]", "x_2", "x_2_"}), "stepsize__,x_2_2,x_2,x_2_\n");
  expect_text(header_for({"chain", "draw[1]", "draw[2]"}), "__,chain_,draw_.1,draw_.2\n");
  expect_text(header_for({"b[1]", "b[2]", "b", "b_dim_0"}), "__,b.1,b.2,b_,b_dim_0_\n");
  expect_text(header_for({"caf\xe9"}), "__,caf\xc3\xa9\n");

  std::string begun = header_for({"drew"});
  begun.replace(begun.find("drew"), 4, "draw");
  expect(header_for({"draw"}, begun) == begun, "a stored file keeps its header");
}

TEST_CASE("text that is not UTF-8 is written as Latin-1 would read", "[output]") {
  const Folder folder;
  write_svg({.panels = {{.title = "Z\xfcrich \xe2\x82\xac \xed\xa0\x80"}}}, folder / "f.svg");
  expect_text(contents(folder / "f.svg"), ">Z\xc3\xbcrich \xe2\x82\xac \xc3\xad\xc2\xa0\xc2\x80<");
  expect(detail::csv_field("\xb5") == "\xc2\xb5" &&
         detail::as_utf8("\xc0\x80") == "\xc3\x80\xc2\x80");
}

TEST_CASE("a short axis has at least two ticks", "[output]") {
  const Axis axis;
  detail::Scale scale(axis, 0, 100);
  scale.include({0.1, 9.9});
  scale.settle(0);
  expect(scale.ticks().size() == 4 && scale.ticks()[0].label == "2");
}

TEST_CASE("an axis of dates is marked in years, months or days", "[output]") {
  const auto svg_for = [](double days) {
    return detail::SvgWriter({.panels = {{.x = {.dates = true},
                                          .series = {{"", {19358, 19358 + days}, {0, 1}}}}}})
        .svg();
  };
  expect_text(svg_for(1400), ">2024<");
  expect_text(svg_for(200), ">2023-03<");
  expect_text(svg_for(3), ">2023-01-02<");
}

}  // namespace
}  // namespace support
