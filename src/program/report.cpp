#include "program/report.hpp"

#include <fmala/core/poll.hpp>
#include <fmala/output/summary_csv.hpp>
#include <fmala/run/plots.hpp>
#include <iomanip>
#include <iostream>

namespace example {
namespace {

using fmala::Index;

/// Every value from the streamed moments and the snapshots; the kept ones from all their draws.
fmala::Summary summarise_all(const fmala::Fit& fit, const fmala::Summary& kept) {
  const fmala::Moments moments = fit.moments();
  const fmala::Matrix snapshots = fit.snapshots();
  fmala::Matrix column(snapshots.rows(), 1);
  fmala::Summary all;
  auto next = kept.rows.begin();
  for (Index i = 0; i < moments.mean.size(); ++i) {
    fmala::detail::poll_at(i);
    const std::string& name = fit.value_names()[i];
    if (next != kept.rows.end() && next->name == name) {
      all.rows.push_back(*next++);
      continue;
    }
    std::copy_n(snapshots.data() + i * column.size(), column.size(), column.data());
    all.rows.push_back({name, moments.mean[i], moments.sd[i], moments.mcse[i],
                        fmala::quantile(column, 0.05), fmala::quantile(column, 0.5),
                        fmala::quantile(column, 0.95)});
  }
  return all;
}

void print_speed(const fmala::Fit& fit, const fmala::Summary& kept) {
  double steps = 0;
  double accepted = 0;
  for (Index k = 0; k < fit.chains(); ++k) {
    steps += static_cast<double>(fit.chain(k).steps);
    accepted += static_cast<double>(fit.chain(k).count(fmala::Rejection::none));
  }
  const fmala::Timing time = fit.timing();
  std::cout << std::fixed << std::setprecision(2) << fit.sampler() << ": acceptance "
            << accepted / steps << ", warm-up " << time.warmup_seconds << " s and sampling "
            << time.sampling_seconds << " s of one core\n";
  const auto line = [&](const std::string& what, double ess) {
    if (!(ess > 0)) return;
    std::cout << std::setprecision(0) << ess / time.sampling_seconds << " ESS/s, "
              << std::setprecision(1) << steps / ess << " steps per effective draw: " << what
              << '\n';
  };
  line("the median of all " + std::to_string(fit.value_names().size()) + " values",
       fmala::quantile(fit.moments().ess(), 0.5));
  const auto worst =
      std::min_element(kept.rows.begin(), kept.rows.end(),
                       [](const auto& a, const auto& b) { return a.ess_bulk < b.ess_bulk; });
  if (worst != kept.rows.end()) line(worst->name + ", the worst of the table", worst->ess_bulk);
}

}  // namespace

fmala::Summary write_report(const fmala::Fit& fit, const std::filesystem::path& folder) {
  const fmala::Summary kept = fit.summary();
  std::cout << kept << '\n';
  if (!fit.stopped()) print_speed(fit, kept);
  fmala::Summary all = summarise_all(fit, kept);
  fmala::write_csv(all, folder / "summary.csv");
  fmala::plot_diagnostics(
      fit, folder / "diagnostics.svg",
      {fit.names().begin(), fit.names().begin() + std::min<Index>(4, std::ssize(fit.names()))});
  std::cout << "Results are in " << folder.string() << '\n';
  return all;
}

}  // namespace example
