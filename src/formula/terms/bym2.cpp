#include <fmala/latent/components/bym2.hpp>

#include "formula/graph.hpp"
#include "formula/levels.hpp"
#include "formula/terms/term.hpp"
#include "text/ids.hpp"

namespace fmala::formula::detail {
namespace {

class AreaEffects final : public Term {
 public:
  AreaEffects(const Node& call, Training& training)
      : area_(call.children[0]), name_(training.variables.name(area_)) {
    const Formula& f = training.variables.formula();
    if (!training.graph)
      throw Error(Error::Kind::graph,
                  with_caret(f.text, call.place,
                             "bym2 needs a graph: the pairs of areas that are neighbours"));
    areas_ = training.variables.factor(area_);
    warn_of_spellings(training.variables, area_, areas_, training.remarks);
    graph_ = graph_on(areas_.levels, *training.graph, f.conventions);
    graph_.areas = as_labels(graph_.areas);
    for (const std::string& note : graph_.notes)
      training.remarks.note(training.graph->source() + ": " + note);
  }

  void add_to(std::vector<latent::Component>& components) const override {
    components.push_back(latent::bym2(name_, areas_.index, graph_.edges).labelled(graph_.areas));
  }

  std::optional<Cells> cells() const override {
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
    if (stranger != places.end())
      remarks.note("areas that are not on the map are drawn as islands, such as " +
                   quote(areas.levels[stranger - places.begin()]));
    return [areas, places, array = "bym2_" + name_](const Draws& draws) {
      return [&, first = draws.model.indices(array).front(),
              sd = draws.of(draws.index_of("sd_" + array))](Index row, double* eta) {
        if (const auto place = places[areas.index[row]])
          return add_times(1, draws.of(first + static_cast<Index>(*place)), draws.size(), eta);
        Vector noise(draws.size());
        generator_for(array, areas.levels[areas.index[row]]).fill_normal(noise);
        for (Index s = 0; s < noise.size(); ++s) eta[s] += sd[s] * noise[s];
      };
    };
  }

 private:
  Node area_;
  std::string name_;
  Factor areas_;
  AreaGraph graph_;
};

void check_area(const Node& call, const Formula& formula) {
  if (call.children[0].kind != Node::Kind::name)
    formula.fail(call.children[0], "bym2 takes the column that names the areas");
}

}  // namespace

TermKind bym2_kind() {
  return {"bym2",
          {{"area"}, 1, "bym2(area)"},
          TermKind::Domain::areas,
          learn_as<AreaEffects>,
          check_area};
}

}  // namespace fmala::formula::detail
