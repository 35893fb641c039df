#include <fmala/latent/components/bym2.hpp>

#include "formula/figures/map.hpp"
#include "formula/graph.hpp"
#include "formula/levels.hpp"
#include "formula/terms/along.hpp"
#include "text/ids.hpp"

namespace fmala::formula::detail {
namespace {

class AreaEffects final : public Term {
 public:
  AreaEffects(const Node& call, Training& training)
      : area_(call.children[0]),
        name_(training.variables.name(area_)),
        along_(call.children[1], training) {
    const Formula& f = training.variables.formula();
    const std::optional<Frame>& pairs = training.sources.graph();
    if (!pairs)
      throw Error(Error::Kind::graph,
                  with_caret(f.text, call.place,
                             "bym2 needs a graph: the pairs of areas that are neighbours"));
    areas_ = training.variables.factor(area_);
    warn_of_spellings(training.variables, area_, areas_, training.remarks);
    graph_ = graph_on(areas_.levels, *pairs, f.conventions);
    graph_.areas = as_labels(graph_.areas);
    for (const std::string& note : graph_.notes)
      training.remarks.note(pairs->source() + ": " + note);
  }

  void add_to(std::vector<latent::Component>& components) const override {
    components.push_back(
        along_.applied_to(latent::bym2(name_, areas_.index, graph_.edges), graph_.areas));
  }

  std::optional<Cells> cells() const override {
    if (along_.given()) return {};
    return Cells{name_, {areas_.index.begin(), areas_.index.end()}};
  }

  /// An area that is not on the map has no known neighbours, and so is drawn as an island.
  Effects build(const Variables& rows, Remarks& remarks) const override {
    const Factor areas = rows.factor(area_);
    const text::Ids ids(graph_.areas);
    std::vector<std::optional<std::size_t>> places;  // on the map, of each level
    for (std::size_t k = 0; k < areas.levels.size(); ++k)
      places.push_back(k < areas_.levels.size() ? k : ids.find(areas.levels[k]));
    const auto stranger = std::find(places.begin(), places.end(), std::nullopt);
    if (stranger != places.end()) {
      warn_of_new_spellings(rows, area_, areas, remarks);
      remarks.note_new_levels("areas that are not on the map are drawn as islands, such as " +
                              quote(areas.levels[stranger - places.begin()]));
    }
    const Index n = std::ssize(graph_.areas);
    const auto field = [this, n] { return fmala::detail::bym2_part(name_, {n, graph_.edges}); };
    if (stranger != places.end() && along_.given()) {
      const auto row = std::find(areas.index.begin(), areas.index.end(), stranger - places.begin());
      rows.reject(area_, row - areas.index.begin(),
                  "is not on the map; to predict it over time, fit a row for it with no response");
    }
    return [areas, places, first_sd = place.parameter, array = "bym2_" + name_,
            at_times =
                along_.build(rows, "bym2_" + name_, place, n, field, remarks)](const Draws& draws) {
      return [&, effect = at_times(draws), sd = draws.of(first_sd)](Index row, double* eta) {
        if (const auto on_map = places[areas.index[row]])
          return add_times(1, effect(row, static_cast<Index>(*on_map)), draws.size(), eta);
        Vector noise(draws.size());
        generator_for(draws.prefix + array, areas.levels[areas.index[row]]).fill_normal(noise);
        for (Index s = 0; s < noise.size(); ++s) eta[s] += sd[s] * noise[s];
      };
    };
  }

  /// A graph has no coordinates, so the areas are in the order of their means.
  void draw(Figures& figures) const override {
    if (!along_.given()) return;
    const std::size_t n = graph_.areas.size();
    const std::span<const Statistics> effects = figures.rows(place.effect, n * along_.size());
    std::vector<std::pair<double, std::size_t>> order(n);
    for (std::size_t k = 0; k < effects.size(); ++k)
      order[k % n] = {order[k % n].first + effects[k].mean, k % n};
    std::sort(order.begin(), order.end());
    std::vector<double> means, ranks;
    for (std::size_t k = 0; k < effects.size(); ++k)
      means.push_back(effects[k / n * n + order[k % n].second].mean);
    for (std::size_t k = 1; k <= n; ++k) ranks.push_back(static_cast<double>(k));
    const Map map({name_ + ", by rank of mean effect", ranks},
                  {along_.times().name, along_.times().positions, along_.times().dates},
                  /*square_cells=*/false);
    Drawing drawing(map.width(), map.height());
    map.draw(drawing, 0, "Posterior mean of each area at each time", means, true);
    figures.drawn[figures.prefix + "areas"] = drawing.svg();
  }

 private:
  Node area_;
  std::string name_;
  Along along_;
  Factor areas_;
  AreaGraph graph_;
};

void check_area(const Node& call, const Formula& formula, const RightSide& /*so_far*/) {
  if (call.children[0].kind != Node::Kind::name)
    formula.fail(call.children[0], "bym2 takes the column that names the areas");
}

}  // namespace

TermKind bym2_kind() {
  return {"bym2",
          {{"area", "along"}, 1, "bym2(area), or bym2(area, along = t)"},
          TermKind::Domain::areas,
          learn_as<AreaEffects>,
          check_area};
}

}  // namespace fmala::formula::detail
