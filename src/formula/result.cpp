#include <fmala/run/plots.hpp>

#include "formula/monitored.hpp"
#include "text/words.hpp"

namespace fmala::formula {

Result::Result(const Fit& fit, Summary all)
    : sampler(fit.sampler()),
      chains(fit.chains()),
      names(fit.names()),
      summary(std::move(all)),
      plan(fit.plan()),
      notes(fit.notes()) {
  if (fit.stopped()) throw Stopped();
  const Index each = fit.chain(0).draws;
  draws.resize(chains * each, std::ssize(names));
  for (Index k = 0; k < chains; ++k) {
    const Matrix own = fit.draws(k);
    for (Index j = 0; j < own.cols(); ++j) std::copy_n(&own(0, j), each, &draws(k * each, j));
  }
}

Result::Result(const Model& model, const Fit& fit, const Monitor& monitor)
    : Result(fit, detail::monitored(monitor, "summarising",
                                    [&] { return full_summary(fit, fit.summary()); })) {
  figures = model.figures(fit, summary, monitor);
  posterior.emplace(model, fit);
}

Matrix Result::by_chain(Index kept) const {
  Matrix own(draws.rows() / chains, chains);
  std::copy_n(&draws(0, kept), draws.rows(), own.data());
  return own;
}

void Result::complete_summary(Index threads, const Monitor& monitor) {
  std::map<std::string_view, Index> places;
  for (Index k = 0; k < std::ssize(names); ++k) places[names[k]] = k;
  std::vector<Statistics*> lacking;
  for (Statistics& row : summary.rows) {
    if (std::isnan(row.ess_bulk) && places.contains(row.name)) lacking.push_back(&row);
  }
  std::vector<fmala::detail::NormalScores> scores(threads == 0 ? fmala::detail::usable_cores()
                                                               : threads);
  constexpr Index draws_at_once =
      2'000'000;  // for each thread: a fraction of a second, between two polls
  const Index each = 1 + draws_at_once / draws.rows();
  detail::monitored(monitor, "summarising", [&] {
    for (Index first = 0; first < std::ssize(lacking); first += each * std::ssize(scores)) {
      fmala::detail::poll();
      std::atomic<bool> failed = false;
      fmala::detail::parallel_for(std::ssize(scores), threads, failed, [&](Index thread) {
        for (Index k = first + thread * each;
             k < std::min(first + (thread + 1) * each, std::ssize(lacking)); ++k) {
          Statistics row = fmala::detail::compute_statistics(by_chain(places.at(lacking[k]->name)),
                                                             scores[thread]);
          row.name = lacking[k]->name;
          *lacking[k] = std::move(row);
        }
      });
    }
  });
}

std::string Result::diagnostics(const std::vector<std::string>& kept) const {
  const auto draws_of = [&](const std::string& name) {
    const auto found = std::find(names.begin(), names.end(), name);
    if (found == names.end())
      throw Error(Error::Kind::model, "no value whose draws were all kept is named " +
                                          text::quote(name) + text::suggestion(name, names));
    return by_chain(found - names.begin());
  };
  return fmala::detail::SvgWriter(fmala::detail::diagnostics_of(kept, draws_of)).svg();
}

}  // namespace fmala::formula
