// A series of counts with covariates z and a latent AR(1) path:
//   y_t ~ Poisson(exp(x_t)),   x_t = z_t . beta + u_t,   u_t ~ N(phi u_{t-1}, sigma^2),
// with u_1 from the stationary law, beta_k ~ N(0, 10^2), phi ~ uniform(-1, 1) and
// sigma ~ half-normal(1). The field is x and not u: the likelihood is then free of the
// hyperparameters, and the carrying move works best.
#include <fmala/fmala.hpp>

#include "common/band_figure.hpp"
#include "common/series.hpp"
#include "compiled/samplers.hpp"
#include "program/program.hpp"

namespace {

struct Data {
  fmala::Vector counts;  // NaN if missing
  fmala::Matrix design;
  std::vector<double> days{};
};

auto model(const Data& data) {
  const fmala::Index n = data.counts.size();
  const fmala::Index p = data.design.cols();
  const fmala::Vector observed = data.counts.array().isFinite().cast<double>();
  const fmala::Vector counts = data.counts.array().isFinite().select(data.counts, 0);

  // Checkpoints know a model by its log density, which here leaves out the factorials.
  const double log_factorials = -fmala::lpdf::poisson_log(counts, 0) - static_cast<double>(n);

  const auto parameters =
      fmala::Parameters().real("beta", p).interval("phi", -1, 1).positive("sigma");
  return fmala::hierarchical(parameters, [=, design = data.design](const fmala::Vector& theta) {
    const double phi = theta[p];
    const double sigma = theta[p + 1];
    const double k = -0.5 / (sigma * sigma);
    const double log_prior = -theta.head(p).squaredNorm() / 200 - sigma * sigma / 2;
    const fmala::Vector m = design * theta.head(p);
    const fmala::Vector drift = m.tail(n - 1) - phi * m.head(n - 1);
    return fmala::sum_of_terms<fmala::Banded<1>>(
        n,
        fmala::constant(log_factorials + log_prior + 0.5 * std::log1p(-phi * phi) -
                        static_cast<double>(n) * std::log(sigma)),
        fmala::site(0,
                    [=, first = m[0]](auto x) { return k * (1 - phi * phi) * square(x - first); }),
        fmala::windows<2>(
            [=](auto before, auto x, auto c) { return k * square(x - phi * before - c); }, drift),
        fmala::sites([](auto x, auto y, auto w) { return w * fmala::lpdf::poisson_log(y, x); },
                     counts, observed));
  });
}

/// Twenty years of months, with beta = (1, 0.5, -0.3), phi = 0.7 and sigma = 0.3.
Data simulate() {
  constexpr int n = 240;
  fmala::Rng rng(/*seed=*/1988);
  Data data{fmala::Vector(n), fmala::Matrix(n, 3)};
  fmala::Vector shocks(n);
  rng.fill_normal(shocks);
  double x = 0;
  for (int t = 0; t < n; ++t) {
    data.design(t, 0) = 1;
    data.design(t, 1) = std::cos(t * std::numbers::pi / 6);
    data.design(t, 2) = std::sin(t * std::numbers::pi / 6);
    x = 0.7 * x + 0.3 * shocks[t];
    data.counts[t] = std::poisson_distribution<int>(
        std::exp(1 + 0.5 * data.design(t, 1) - 0.3 * data.design(t, 2) + x))(rng);
  }
  return data;
}

Data read(fmala::command::Program& program, const example::SeriesOptions& series,
          const std::string& file, const std::string& column,
          const std::vector<std::string>& covariates) {
  const fmala::tables::Table table = example::read_table(file, column);
  const std::size_t response = table.find(column);
  const example::TimeOrder order = series.order(table);
  const fmala::Vector counts = example::to_vector(
      example::in_order(table.counts(response, fmala::tables::Missing::allow), order));
  std::cout << counts.size() << " counts, " << counts.array().isNaN().count()
            << " of them missing\n";
  const fmala::Matrix design = example::design_matrix(
      table,
      example::predictors(program, table, covariates, response, {"year", "month", "day", "date"}));
  return {counts, design(order.rows, Eigen::seqN(0, design.cols())), order.days};
}

}  // namespace

int main(int argc, char** argv) {
  fmala::command::Program program(
      "poisson_counts", "Samples a Poisson regression with a latent AR(1) path; x is the log rate.",
      fmala::samplers::names(), "matched-fmala", {.warmup = 2000});
  std::string file;
  std::string column = "cases";
  std::vector<std::string> covariates;
  program.add("--data", file, "A table with one row per period; simulated if not given");
  program.add("--column", column, "The column of counts");
  program.add("--covariates", covariates,
              "Columns, separated by commas; by default all numbers but year, month, day and date");

  example::SeriesOptions series(program);

  return program.main(argc, argv, [&] {
    const Data data = file.empty() ? simulate() : read(program, series, file, column, covariates);
    const auto posterior = model(data);
    const fmala::Options options =
        program.options(posterior.parameters().dimension(), posterior.dimension());
    const fmala::Summary all =
        program.report(fmala::samplers::sample(posterior, program.sampler(), options));
    const fmala::Panel panel{.title = "The rate, with its 90% posterior band",
                             .x = {"period"},
                             .y = {.label = "expected count", .min = 0}};
    fmala::write_svg(example::path_figure(all, data.counts.size(), 1, panel, data.days),
                     program.folder() / "rate.svg");
  });
}
