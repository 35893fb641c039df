#include "gp_model.hpp"
#include "support/mixing.hpp"
#include "support/reference.hpp"
#include "tables/table.hpp"

namespace support {
namespace {

Var normal(const Var& residual, const Var& sd) { return -log(sd) - square(residual / sd) / 2; }

/// Compares the last rows of the summary, which are in the reference's order.
void check_fit(const std::filesystem::path& folder, const Fit& fit) {
  const auto table = fmala::tables::Table::read((folder / "reference.csv").string());
  const std::vector<double> means = table.numbers(table.find("mean"));
  const std::vector<double> sds = table.numbers(table.find("sd"));
  const Summary summary = fit.summary();
  INFO(folder << ' ' << fit.sampler() << '\n' << summary);
  expect(mixes(summary));
  for (std::size_t k = 0; k < means.size(); ++k) {
    const Statistics& s = summary.rows[summary.rows.size() - means.size() + k];
    expect_near(s.mean, means[k], 4 * std::hypot(s.mcse_mean, sds[k] / 100) + 0.05 * sds[k]);
    expect_near(s.sd / sds[k], 1, 0.05 + 4 / std::sqrt(s.ess_tail));
  }
}

void check_posterior(const std::filesystem::path& folder, const Parameters& parameters,
                     const Density& density, Options options, Index single_step_draws) {
  const auto target = autodiff(parameters, density);
  Options single_steps = options;
  single_steps.draws = single_step_draws;
  check_fit(folder, sample(target, Fmala{}, single_steps));
  check_fit(folder, sample(target, Gboma{}, single_steps));
  for (options.seed = 1; options.seed <= seeds(1); ++options.seed)
    check_fit(folder, sample(target, options));
}

TEST_CASE("five posteriordb posteriors agree with their references", "[posteriors][data]") {
  const char* const root = std::getenv("FMALA_DATA_DIR");
  if (root == nullptr) {
    WARN("skipped: FMALA_DATA_DIR is not set");
    return;
  }
  const auto folder = [&](const char* name) {
    return std::filesystem::path(root) / "posteriordb" / name;
  };
  const auto column = [&](const char* name, const char* key) {
    return read_json(folder(name) / "data.json")[key].get<std::vector<double>>();
  };

  check_posterior(
      folder("arK-arK"), Parameters().real("alpha").real("beta", 5).positive("sigma"),
      [y = column("arK-arK", "y")](const VarVector& v) {
        Var total = -log1p(square(v[6] / 2.5));
        for (int k = 0; k < 6; ++k) total += normal(v[k], 10);
        for (std::size_t t = 5; t < y.size(); ++t) {
          Var residual = y[t] - v[0];
          for (int k = 1; k <= 5; ++k) residual -= v[k] * y[t - k];
          total += normal(residual, v[6]);
        }
        return total;
      },
      {}, 3000);

  const char* const process = "gp_pois_regr-gp_pois_regr";
  const gp::Model gp_model(vector(column(process, "x")), vector(column(process, "k")));
  for (std::uint64_t seed = 1; seed <= seeds(1); ++seed)
    check_fit(folder(process), sample(gp_model, {.seed = seed}));

  const char* const kidiq = "kidiq-kidscore_momiq";
  check_posterior(
      folder(kidiq), Parameters().real("beta", 2).positive("sigma"),
      [y = column(kidiq, "kid_score"), iq = column(kidiq, "mom_iq")](const VarVector& v) {
        Var total = -log1p(square(v[2] / 2.5));
        for (std::size_t i = 0; i < y.size(); ++i)
          total += normal(y[i] - v[0] - v[1] * iq[i], v[2]);
        return total;
      },
      {}, 3000);

  const char* const garch = "garch-garch11";
  const double sigma1 = read_json(folder(garch) / "data.json")["sigma1"];
  Options copies{.derived = {{"mu_", [](const Vector& v) { return v[0]; }},
                             {"alpha0_", [](const Vector& v) { return v[1]; }},
                             {"alpha1_", [](const Vector& v) { return v[2]; }},
                             {"beta1", [](const Vector& v) { return (1 - v[2]) * v[3]; }}}};
  check_posterior(
      folder(garch),
      Parameters().real("mu").positive("alpha0").interval("alpha1", 0, 1).interval("share", 0, 1),
      [y = column(garch, "y"), sigma1](const VarVector& v) {
        Var total = log1p(-v[2]);  // beta1 = (1 - alpha1) share
        Var variance = sigma1 * sigma1;
        for (const double observed : y) {
          total += normal(observed - v[0], sqrt(variance));
          variance = v[1] + v[2] * square(observed - v[0]) + (1 - v[2]) * v[3] * variance;
        }
        return total;
      },
      copies, 10000);

  const char* const schools = "eight_schools-eight_schools_noncentered";
  copies.derived.clear();
  for (int j = 0; j < 10; ++j)
    copies.derived.push_back({"reported" + std::to_string(j),
                              [j](const Vector& v) { return j < 8 ? v[8] + v[9] * v[j] : v[j]; }});
  check_posterior(
      folder(schools), Parameters().real("z", 8).real("mu").positive("tau"),
      [y = column(schools, "y"), sd = column(schools, "sigma")](const VarVector& v) {
        Var total = normal(v[8], 5) - log1p(square(v[9] / 5));
        for (int j = 0; j < 8; ++j)
          total += normal(v[j], 1) + normal(y[j] - v[8] - v[9] * v[j], sd[j]);
        return total;
      },
      copies, 10000);
}

}  // namespace
}  // namespace support
