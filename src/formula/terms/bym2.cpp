#include "formula/terms/effects.hpp"
#include "text/ids.hpp"

namespace fmala::formula::detail {
namespace {

/// An area that is not on the map has no known neighbours, and so is drawn as an island.
class MapEffects final : public Effects {
 public:
  MapEffects(const AreaEffects& map, NewRows& rows)
      : name_("bym2_" + map.name), areas_(rows.variables.factor(map.area)) {
    const text::Ids ids(map.graph.areas);
    const auto fitted = rows.variables.learned().levels.at(map.area.spelling(true)).size();
    for (std::size_t k = 0; k < areas_.levels.size(); ++k)
      places_.push_back(k < fitted ? k : ids.find(areas_.levels[k]));
    const auto stranger = std::find(places_.begin(), places_.end(), std::nullopt);
    if (stranger != places_.end())
      rows.notes.push_back("areas that are not on the map are drawn as islands, such as " +
                           quote(areas_.levels[stranger - places_.begin()]));
  }

  void attach(const Draws& draws) override {
    draws_ = &draws;
    first_effect_ = draws.model.indices(name_).front();
    sd_ = draws.of(draws.index_of("sd_" + name_));
  }

  void add(Index row, double* eta) const override {
    if (const auto place = places_[areas_.index[row]])
      return add_times(1, draws_->of(first_effect_ + static_cast<Index>(*place)), draws_->size(),
                       eta);
    Vector noise(draws_->size());
    generator_for(name_, areas_.levels[areas_.index[row]]).fill_normal(noise);
    for (Index s = 0; s < noise.size(); ++s) eta[s] += sd_[s] * noise[s];
  }

 private:
  std::string name_;
  Factor areas_;
  std::vector<std::optional<std::size_t>> places_;  // on the map, of each level
  const Draws* draws_ = nullptr;
  Index first_effect_ = 0;
  const double* sd_ = nullptr;
};

class LatticeEffects final : public Effects {
 public:
  LatticeEffects(const Lattice& lattice, NewRows& rows)
      : cells_(inside(lattice.rows, lattice.row, rows)) {
    const std::vector<Index> columns = inside(lattice.columns, lattice.column, rows);
    for (std::size_t row = 0; row < cells_.size(); ++row)
      cells_[row] += columns[row] * std::ssize(lattice.rows.labels);
  }

  void attach(const Draws& draws) override {
    draws_ = &draws;
    first_effect_ = draws.model.indices("matern").front();
  }

  void add(Index row, double* eta) const override {
    add_times(1, draws_->of(first_effect_ + cells_[row]), draws_->size(), eta);
  }

 private:
  static std::vector<Index> inside(const Steps& side, const Node& node, const NewRows& rows) {
    std::vector<Index> places;
    for (const double place : place_on(side, rows.variables, node)) {
      if (place < 0 || place >= static_cast<double>(side.labels.size()))
        rows.variables.reject(node, places.size(),
                              "is outside the lattice, which runs from " + side.labels.front() +
                                  " to " + side.labels.back() +
                                  "; to widen it, fit a row there with no response");
      places.push_back(std::lround(place));
    }
    return places;
  }

  std::vector<Index> cells_;
  const Draws* draws_ = nullptr;
  Index first_effect_ = 0;
};

}  // namespace

std::unique_ptr<Effects> effects_of(const AreaEffects& map, NewRows& rows) {
  return std::make_unique<MapEffects>(map, rows);
}

std::unique_ptr<Effects> effects_of(const Lattice& lattice, NewRows& rows) {
  return std::make_unique<LatticeEffects>(lattice, rows);
}

}  // namespace fmala::formula::detail
