#include "program/report.hpp"

#include <fmala/formula.hpp>
#include <fmala/output/summary_csv.hpp>
#include <fmala/run/plots.hpp>
#include <iomanip>
#include <iostream>

#include "formula/hosts/messages.hpp"

namespace fmala::command {
namespace {

void print_speed(const Fit& fit, const Summary& kept) {
  double steps = 0;
  double accepted = 0;
  for (Index k = 0; k < fit.chains(); ++k) {
    steps += static_cast<double>(fit.chain(k).steps);
    accepted += static_cast<double>(fit.chain(k).count(Rejection::none));
  }
  const Timing time = fit.timing();
  std::cout << std::fixed << std::setprecision(2) << fit.sampler() << ": acceptance "
            << accepted / steps << ", warm-up " << time.warmup_seconds << " s and sampling "
            << time.sampling_seconds << " s of one core\n";
  const auto line = [&](const std::string& what, double ess) {
    if (!(ess > 0)) return;
    const double rate = ess / time.sampling_seconds;
    std::cout << std::setprecision(rate < 10 ? 2 : 0) << rate << " ESS/s, " << std::setprecision(1)
              << steps / ess << " steps per effective draw: " << what << '\n';
  };
  line("the median of all " + std::to_string(fit.value_names().size()) + " values",
       quantile(fit.moments().ess(), 0.5));
  const auto worst =
      std::min_element(kept.rows.begin(), kept.rows.end(),
                       [](const auto& a, const auto& b) { return a.ess_bulk < b.ess_bulk; });
  if (worst != kept.rows.end()) line(worst->name + ", the worst of the table", worst->ess_bulk);
}

}  // namespace

Summary write_report(const Fit& fit, Summary kept, const std::filesystem::path& folder) {
  kept.warnings = formula::hosts::plain_warnings(kept);
  for (const std::string& note : fit.notes()) std::cerr << "note: " << note << '\n';
  std::cout << kept << '\n';
  if (!fit.stopped()) print_speed(fit, kept);
  Summary all = formula::full_summary(fit, kept);
  write_csv(all, folder / "summary.csv");
  plot_diagnostics(
      fit, folder / "diagnostics.svg",
      {fit.names().begin(), fit.names().begin() + std::min<Index>(4, std::ssize(fit.names()))});
  std::cout << "Results are in " << detail::text_of(folder) << '\n';
  return all;
}

}  // namespace fmala::command
