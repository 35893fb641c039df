#include "formula/terms/series.hpp"

#include <fmala/latent/components/copies.hpp>

#include "formula/levels.hpp"

namespace fmala::formula::detail {
namespace {

constexpr double farthest =
    20'000;  // steps beyond the fitted times; 500 draws of so many take 80 MB

constexpr double most_drawn = 50'000;  // such steps of all the copies together

/// The steps that a copy's new rows need, before and after the fitted times.
struct Reach {
  Index before = 0, after = 0;
};

/// The draws of each time of one copy: the fitted ones from 0, and some before and after them.
class Path {
 public:
  /// `first_effect` is negative for a new level, whose fitted times are drawn too.
  Path(const Draws& draws, const std::string& name, Index first_effect, Index fitted, Reach reach,
       const TimeSeries::Recursion& rule, TimeSeries::Start start)
      : draws_(draws),
        first_effect_(first_effect),
        fitted_(first_effect < 0 ? 0 : fitted),
        before_(reach.before),
        beyond_((reach.before + reach.after + fitted - fitted_) * draws.size()) {
    if (first_effect < 0) draw_new(fitted, rule, start, generator_for(name, "fitted"));
    extend(-1, reach.before, -1, rule, generator_for(name, "earlier"));
    extend(fitted, reach.after, 1, rule, generator_for(name, "later"));
  }

  const double* at(Index time) const {
    return time >= 0 && time < fitted_ ? draws_.of(first_effect_ + time)
                                       : &beyond_[offset_of(time)];
  }

 private:
  Index offset_of(Index time) const {
    return (time < 0 ? time + before_ : time - fitted_ + before_) * draws_.size();
  }

  void draw_new(Index times, const TimeSeries::Recursion& rule, TimeSeries::Start start, Rng rng) {
    Vector shift(draws_.size());
    rng.fill_normal(shift);
    for (Index s = 0; s < shift.size() && start == TimeSeries::Start::stationary; ++s)
      beyond_[offset_of(0) + s] =
          shift[s] * rule.sd[s] / std::sqrt(1 - rule.damping[s] * rule.damping[s]);
    extend(1, times - 1, 1, rule, rng);
    if (start != TimeSeries::Start::summing_to_zero) return;
    fmala::detail::fill(shift, 0);
    for (Index time = 0; time < times; ++time)
      add_times(1 / static_cast<double>(times), at(time), shift.size(), shift.data());
    for (Index time = 0; time < times; ++time)
      add_times(-1, shift.data(), shift.size(), &beyond_[offset_of(time)]);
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

TimeSeries::TimeSeries(const Node& call, Training& training)
    : times(read_steps(training.variables, call.children[0], training.remarks)),
      name(times.name),
      call_(call),
      by_{{""}, {}} {
  const Node& by = call.children.back();
  if (is_omitted(by)) return;
  by_ = training.variables.factor(by);
  warn_of_spellings(training.variables, by, by_, training.remarks);
  by_.levels = as_labels(by_.levels);
  by_name_ = training.variables.name(by);
  const auto alike = [&](const Node& other) {
    return other.text == call.text && other.children[0].spelling() == call.children[0].spelling();
  };
  if (std::count_if(training.side.components.begin(), training.side.components.end(), alike) > 1)
    name += '_' + by_name_;
  require_filled(static_cast<double>(times.labels.size() * by_.levels.size()), training.variables,
                 call, "give each level its own times from 1, as a count of its visits does");
}

void TimeSeries::add_to(std::vector<latent::Component>& components) const {
  const latent::Component one = component().labelled(times.labels);
  components.push_back(has_copies() ? latent::copies(one, by_name_, {by_.levels, by_.index}) : one);
}

std::optional<Term::Cells> TimeSeries::cells() const {
  Cells cells{has_copies() ? times.name + " of each " + by_name_ : times.name, times.index};
  for (std::size_t row = 0; row < by_.index.size(); ++row)
    cells.of_row[row] += static_cast<double>(by_.index[row] * std::ssize(times.labels));
  return cells;
}

std::vector<double> TimeSeries::draws_of(Index hyperparameter, const Draws& draws) const {
  const double* const first = draws.of(place.parameter + hyperparameter);
  return {first, first + draws.size()};
}

Effects TimeSeries::build(const Variables& rows, Remarks& remarks) const {
  const Node &time = call_.children[0], &by = call_.children.back();
  std::vector<double> found = place_on(times, rows, time, remarks);
  Factor copies =
      has_copies() ? rows.factor(by) : Factor{{""}, std::vector<std::ptrdiff_t>(found.size())};
  if (has_copies()) warn_of_new_spellings(rows, by, copies, remarks);
  const Index fitted = std::ssize(times.labels), known = std::ssize(by_.levels);
  const auto last = static_cast<double>(fitted - 1);
  std::vector<Reach> reaches(copies.levels.size());
  auto drawn = static_cast<double>((std::ssize(reaches) - known) * fitted);
  for (std::size_t row = 0; row < found.size(); ++row) {
    if (const double beyond = std::max(-found[row], found[row] - last); beyond > farthest)
      rows.reject(time, row,
                  "is " + spell(beyond) + " steps beyond the fitted times, and the limit is " +
                      spell(farthest));
    if (copies.index[row] >= known && start() == Start::unknown)
      rows.reject(by, row,
                  "is a new level, and a copy of " + call_.text +
                      " cannot be drawn for it, since part of its prior is flat");
    Reach& own = reaches[copies.index[row]];
    drawn -= static_cast<double>(own.before + own.after);
    own = {std::max<Index>(own.before, fmala::detail::nearest_index(-found[row])),
           std::max<Index>(own.after, fmala::detail::nearest_index(found[row] - last))};
    if ((drawn += static_cast<double>(own.before + own.after)) > most_drawn)
      rows.reject(time, row,
                  "brings the steps to be drawn past the limit of " + spell(most_drawn) +
                      "; predict fewer levels at once");
  }
  if (std::ssize(reaches) > known)
    remarks.note_new_levels("new levels of " + by_name_ + " get copies of " + call_.text +
                            " that are drawn from its distribution");
  return [this, fitted, known, reaches, places = std::move(found),
          levels = std::move(copies)](const Draws& draws) {
    const Recursion rule = recursion(draws);
    std::vector<Path> paths;
    paths.reserve(reaches.size());
    for (Index k = 0; k < std::ssize(reaches); ++k)
      paths.emplace_back(draws, draws.prefix + array() + levels.levels[k],
                         k < known ? place.effect + k * fitted : -1, fitted, reaches[k], rule,
                         start());
    return [&, own = std::move(paths)](Index row, double* eta) {
      add_times(1, own[levels.index[row]].at(fmala::detail::nearest_index(places[row])),
                draws.size(), eta);
    };
  };
}

void TimeSeries::draw(Figures& figures) const {
  constexpr std::size_t most_shown = 6;  // copies
  for (std::size_t k = 0; k < std::min(by_.levels.size(), most_shown); ++k) {
    Series band{.label = "90% band", .x = times.positions, .mark = Mark::band, .colour = 0};
    Series centre{.label = "posterior mean", .x = band.x, .colour = 0};
    for (const Statistics& effect :
         figures.rows(place.effect + static_cast<Index>(k * band.x.size()), band.x.size())) {
      band.y.push_back(effect.q05);
      band.upper.push_back(effect.q95);
      centre.y.push_back(effect.mean);
    }
    figures.over_time.push_back({call_.text + '(' + times.name + ')' +
                                     (has_copies() ? ", " + by_name_ + ' ' + by_.levels[k] : ""),
                                 {.label = times.name, .dates = times.dates},
                                 {figures.effect_label()},
                                 {std::move(band), std::move(centre)}});
  }
}

}  // namespace fmala::formula::detail
