#include <fmala/latent/components/random_walk.hpp>

#include "formula/terms/effects.hpp"

namespace fmala::formula::detail {
namespace {

/// Each of these processes reads the same backwards, so one rule carries it past either end.
class SeriesEffects final : public Effects {
 public:
  SeriesEffects(const TimeSeries& series, NewRows& rows)
      : t_(series),
        places_(place_on(series.times, rows.variables, series.time)),
        fitted_(std::ssize(series.times.labels)) {
    constexpr double farthest = 20'000;  // steps; 500 draws of so many take 80 MB
    for (std::size_t row = 0; row < places_.size(); ++row) {
      const double beyond =
          std::max(-places_[row], places_[row] - static_cast<double>(fitted_ - 1));
      if (beyond > farthest)
        rows.variables.reject(series.time, row,
                              "is " + spell(beyond) +
                                  " steps beyond the fitted times, and the limit is " +
                                  spell(farthest));
    }
    const auto [low, high] = std::minmax_element(places_.begin(), places_.end());
    before_ = std::max<Index>(-std::lround(*low), 0);
    after_ = std::max<Index>(std::lround(*high) + 1 - fitted_, 0);
  }

  void attach(const Draws& draws) override {
    draws_ = &draws;
    first_effect_ = draws.model.indices(t_.kind + '_' + t_.name).front();
    beyond_.assign((before_ + after_) * draws.size(), 0);
    extend(-1, before_, -1);
    extend(fitted_, after_, 1);
  }

  void add(Index row, double* eta) const override {
    add_times(1, at(std::lround(places_[row])), draws_->size(), eta);
  }

 private:
  Index offset_of(Index time) const {
    return (time < 0 ? time + before_ : time - fitted_ + before_) * draws_->size();
  }

  const double* at(Index time) const {
    return time >= 0 && time < fitted_ ? draws_->of(first_effect_ + time)
                                       : &beyond_[offset_of(time)];
  }

  void extend(Index first, Index steps, Index direction) {
    const std::string name = t_.kind + '_' + t_.name;
    const double* const sd = draws_->of(draws_->index_of("sd_" + name));
    const double* const phi =
        t_.kind == "ar1" ? draws_->of(draws_->index_of("phi_" + name)) : nullptr;
    const int order = t_.kind == "rw1" ? 1 : t_.kind == "rw2" ? 2 : 0;
    const double shock =
        order > 0 ? 1 / std::sqrt(fmala::detail::walk_variance(fitted_, order)) : 1;
    // Of the values one, two, ... steps back.
    const std::vector<double> weights = order == 2              ? std::vector{2.0, -1.0}
                                        : t_.kind == "seasonal" ? std::vector(t_.period - 1, -1.0)
                                                                : std::vector{1.0};
    Rng rng = generator_for(name, direction > 0 ? "later" : "earlier");
    Vector noise(draws_->size());
    for (Index time = first; time != first + direction * steps; time += direction) {
      fmala::detail::poll();
      double* const next = &beyond_[offset_of(time)];
      for (Index back = 1; back <= std::ssize(weights); ++back)
        add_times(weights[back - 1], at(time - direction * back), noise.size(), next);
      rng.fill_normal(noise);
      for (Index s = 0; s < noise.size(); ++s) {
        next[s] = phi != nullptr
                      ? phi[s] * next[s] + sd[s] * std::sqrt(1 - phi[s] * phi[s]) * noise[s]
                      : next[s] + shock * sd[s] * noise[s];
      }
    }
  }

  const TimeSeries& t_;
  std::vector<double> places_;
  Index fitted_, before_, after_;  // times
  const Draws* draws_ = nullptr;
  Index first_effect_ = 0;
  std::vector<double> beyond_;  // the draws of each time before the fitted ones, and then after
};

}  // namespace

std::unique_ptr<Effects> effects_of(const TimeSeries& series, NewRows& rows) {
  return std::make_unique<SeriesEffects>(series, rows);
}

}  // namespace fmala::formula::detail
