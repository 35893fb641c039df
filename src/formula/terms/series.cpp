#include "formula/terms/series.hpp"

namespace fmala::formula::detail {
namespace {

constexpr double farthest =
    20'000;  // steps beyond the fitted times; 500 draws of so many take 80 MB

/// The draws of each time: the fitted ones from 0, and some `before` and `after` them.
class Path {
 public:
  Path(const Draws& draws, const std::string& array, Index before, Index after,
       const TimeSeries::Recursion& rule)
      : draws_(draws),
        first_effect_(draws.model.indices(array).front()),
        fitted_(std::ssize(draws.model.indices(array))),
        before_(before),
        beyond_((before + after) * draws.size()) {
    extend(-1, before, -1, rule, generator_for(array, "earlier"));
    extend(fitted_, after, 1, rule, generator_for(array, "later"));
  }

  const double* at(Index time) const {
    return time >= 0 && time < fitted_ ? draws_.of(first_effect_ + time)
                                       : &beyond_[offset_of(time)];
  }

 private:
  Index offset_of(Index time) const {
    return (time < 0 ? time + before_ : time - fitted_ + before_) * draws_.size();
  }

  void extend(Index first, Index steps, Index direction, const TimeSeries::Recursion& rule,
              Rng rng) {
    Vector noise(draws_.size());
    for (Index time = first; time != first + direction * steps; time += direction) {
      fmala::detail::poll();
      double* const next = &beyond_[offset_of(time)];
      for (Index back = 1; back <= std::ssize(rule.weights); ++back)
        add_times(rule.weights[back - 1], at(time - direction * back), noise.size(), next);
      rng.fill_normal(noise);
      for (Index s = 0; s < noise.size(); ++s)
        next[s] = rule.damping[s] * next[s] + rule.sd[s] * noise[s];
    }
  }

  const Draws& draws_;
  Index first_effect_, fitted_, before_;
  std::vector<double> beyond_;
};

}  // namespace

std::vector<double> TimeSeries::draws_of(const std::string& prefix, const Draws& draws) const {
  const double* const first = draws.of(draws.index_of(prefix + '_' + array()));
  return {first, first + draws.size()};
}

Effects TimeSeries::build(const Variables& rows, Remarks& /*remarks*/) const {
  const Node& time = call_.children[0];
  std::vector<double> found = place_on(times, rows, time);
  const auto last = static_cast<double>(times.labels.size() - 1);
  for (std::size_t row = 0; row < found.size(); ++row) {
    if (const double beyond = std::max(-found[row], found[row] - last); beyond > farthest)
      rows.reject(time, row,
                  "is " + spell(beyond) + " steps beyond the fitted times, and the limit is " +
                      spell(farthest));
  }
  return [this, last, places = std::move(found)](const Draws& draws) {
    const auto [low, high] = std::minmax_element(places.begin(), places.end());
    const Index before = std::lround(std::max(-*low, 0.0));
    const Index after = std::lround(std::max(*high - last, 0.0));
    return
        [&, path = Path(draws, array(), before, after, recursion(draws))](Index row, double* eta) {
          add_times(1, path.at(std::lround(places[row])), draws.size(), eta);
        };
  };
}

void TimeSeries::draw(Figures& figures) const {
  Series band{.label = "90% band", .x = times.positions, .mark = Mark::band, .colour = 0};
  Series centre{.label = "posterior mean", .x = band.x, .colour = 0};
  for (const Index i : figures.model.indices(array())) {
    band.y.push_back(figures.all.rows[i].q05);
    band.upper.push_back(figures.all.rows[i].q95);
    centre.y.push_back(figures.all.rows[i].mean);
  }
  figures.over_time.push_back({call_.text + '(' + times.name + ')',
                               {.label = times.name, .dates = times.dates},
                               {"effect on eta"},
                               {std::move(band), std::move(centre)}});
}

}  // namespace fmala::formula::detail
