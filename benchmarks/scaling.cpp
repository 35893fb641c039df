// Evaluations per effective draw against the dimension, on a product of double wells.
#include <fmala/fmala.hpp>
#include <iostream>

#include "program/command_line.hpp"

namespace {

using fmala::Index;
using fmala::Vector;

struct CountedWell {
  using Hessian = fmala::Diagonal;
  decltype(fmala::models::double_well(1)) well;
  mutable double evaluations = 0;

  Index dimension() const { return well.dimension(); }
  double evaluation_cost(fmala::Derivatives needs) const { return well.evaluation_cost(needs); }
  void evaluate(const Vector& x, fmala::Derivatives needs, const Hessian& sigma,
                fmala::Evaluation<Hessian>& out) const {
    evaluations += 1;
    well.evaluate(x, needs, sigma, out);
  }
};

/// An exact draw, by rejection from N(0, 2): single steps would need a very long warm-up.
Vector stationary_point(Index d) {
  fmala::Rng rng(1);
  std::normal_distribution<double> normal(0, std::numbers::sqrt2);
  Vector x(d);
  for (Index i = 0; i < d;) {
    x[i] = normal(rng);
    if (fmala::uniform(rng) < std::exp(-fmala::square(x[i] * x[i] - 1.5) / 4)) ++i;
  }
  return x;
}

/// The coordinates are alike and their mean is 0, so each is a replicate: the variance of their
/// averages over the chain gives the ESS of the mean, with no need for a long chain.
template <class P>
double evaluations_per_effective_draw(P proposal, Index d, Index steps) {
  const CountedWell target{fmala::models::double_well(d)};
  double before = -1;
  const auto mark = [&](const Vector&) {
    return before = before < 0 ? target.evaluations : before;
  };
  const fmala::Fit fit = fmala::sample(target, proposal,
                                       {.chains = 1,
                                        .warmup = d > 100'000 ? 200 : 600,
                                        .draws = steps,
                                        .initial = stationary_point(d),
                                        .find_start = false,
                                        .adapt_preconditioner = false,
                                        .keep = fmala::Selection::none(),
                                        .derived = {{"evaluations", mark}},
                                        .progress = false});
  const auto n = static_cast<double>(steps);
  const double ratio =
      fit.moments().mean.squaredNorm() / static_cast<double>(d) / 1.0417972964871558;
  // For an autocorrelation time 2 t, the ratio is (2 t / n) (1 - (t / n) (1 - exp(-n / t))).
  const double t = fmala::detail::bisect(0, n, [&](double guess) {
    return ratio - 2 * guess / n * (1 + guess / n * std::expm1(-n / guess));
  });
  return 2 * t * (target.evaluations - before) / (n - 1);
}

double fitted_exponent(const fmala::Series& series) {
  const auto n = static_cast<Index>(series.x.size());
  Eigen::ArrayXd x = Eigen::ArrayXd::Map(series.x.data(), n).log();
  x -= x.mean();
  return (x * Eigen::ArrayXd::Map(series.y.data(), n).log()).sum() / x.square().sum();
}

}  // namespace

int main(int argc, char** argv) {
  fmala::command::CommandLine line(
      "Measures evaluations per effective draw against the dimension.");
  std::string output = "output/scaling";
  Index largest = 1'000'000;
  line.add("--output", output, "Folder for the table and the figure");
  line.add("--largest", largest, "The largest dimension");
  return line.run(argc, argv, [&] {
    fmala::Panel panel{
        "The double well", {"dimension", true}, {"evaluations per effective draw", true}};
    std::string table = "sampler,dimension,evaluations\n";
    const auto study = [&](auto proposal, int order, Index steps) {
      using fmala::detail::fixed, fmala::detail::join;
      const int colour = static_cast<int>(panel.series.size() / 2);
      fmala::Series measured{.mark = fmala::Mark::line_and_points, .colour = colour};
      for (Index d = 100; d <= largest; d *= 10) {
        measured.x.push_back(static_cast<double>(d));
        measured.y.push_back(evaluations_per_effective_draw(proposal, d,
                                                            d > 100'000 ? steps / 4
                                                            : d > 1000  ? steps
                                                                        : 10 * steps));
        table += join({proposal.name(), ",", d, ",", fixed(measured.y.back(), 1), "\n"});
      }
      measured.label = join(
          {proposal.name(), ": ", fixed(fitted_exponent(measured), 3), ", predicted 1/", order});
      std::cout << measured.label << std::endl;
      fmala::Series predicted{.x = measured.x, .mark = fmala::Mark::dashes, .colour = colour};
      for (const double d : measured.x)
        predicted.y.push_back(measured.y.back() * std::pow(d / measured.x.back(), 1.0 / order));
      panel.series.insert(panel.series.end(), {measured, predicted});
    };
    study(fmala::Mala{}, 3, 6000);
    study(fmala::Fmala{}, 5, 4000);
    study(fmala::Trajectory<fmala::Mala>{}, 4, 400);
    study(fmala::Trajectory<fmala::Fmala>{}, 8, 400);
    fmala::write_svg({.panels = {panel}, .panel_width = 760, .panel_height = 420},
                     std::filesystem::path(output) / "evaluations.svg");
    fmala::detail::replace_file(std::filesystem::path(output) / "evaluations.csv", table);
    return 0;
  });
}
