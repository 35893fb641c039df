#include <fmala/latent/components/spde.hpp>

#include "formula/figures/map.hpp"
#include "formula/terms/along.hpp"

namespace fmala::formula::detail {
namespace {

using fmala::detail::Mesh;
using fmala::detail::to_vector;

class SpatialField final : public Term {
 public:
  SpatialField(const Node& call, Training& training)
      : call_(call),
        names_{training.variables.name(call.children[0]),
               training.variables.name(call.children[1])},
        sites_{training.variables.numbers(call.children[0]),
               training.variables.numbers(call.children[1])},
        along_(call.children[3], training),
        mesh_(to_vector(sites_[0]), to_vector(sites_[1]), std::lround(call.children[2].value),
              along_.size()) {
    const auto is_angle = [](const std::string& name) {
      static const std::set<std::string> known{"lon",       "long", "lng",
                                               "longitude", "lat",  "latitude"};
      return known.contains(text::lower_case(name));
    };
    if (is_angle(names_[0]) || is_angle(names_[1]))
      training.remarks.note(
          "spde takes " + names_[0] + " and " + names_[1] +
          " as flat coordinates, and its range is in degrees. A degree of longitude is shorter "
          "than one of latitude, by the cosine of the latitude; for true distances, project them");
  }

  void add_to(std::vector<latent::Component>& components) const override {
    components.push_back(
        along_.applied_to(latent::spde(sites_[0], sites_[1], mesh_.cells()), mesh_.labels()));
  }

  Effects build(const Variables& rows, Remarks& remarks) const override {
    std::array<std::vector<double>, 2> places;
    for (const int axis : {0, 1}) {
      const std::vector<double>& lines = mesh_.lines(axis);
      places.at(axis) = rows.numbers(call_.children[axis]);
      for (std::size_t row = 0; row < rows.rows(); ++row) {
        const double value = places.at(axis)[row];
        if (value < lines.front() || value > lines.back())
          rows.reject(call_.children[axis], row,
                      "is far outside the fitted sites; to widen the lattice, fit a row there with "
                      "no response");
        if (value < lines[mesh_.margin() - 1] || value > lines[lines.size() - mesh_.margin()])
          remarks.note(
              "some sites are beyond the fitted ones, where the lattice is coarse and the "
              "intervals too narrow; to widen it, fit rows there with no response");
      }
    }
    return [this, places,
            at_times = along_.build(
                rows, "spde", place, mesh_.nodes(), [this] { return mesh_.part(1); }, remarks)](
               const Draws& draws) {
      return [&, effect = at_times(draws)](Index row, double* eta) {
        for (const auto& [node, weight] : mesh_.at(places[0][row], places[1][row]))
          add_times(weight, effect(row, node), draws.size(), eta);
      };
    };
  }

  void draw(Figures& figures) const override {
    const auto side = [&](int axis) -> Map::Side {
      return {
          names_.at(axis),
          {mesh_.lines(axis).begin() + mesh_.margin(), mesh_.lines(axis).end() - mesh_.margin()}};
    };
    const Map map(side(1), side(0));
    const std::vector<Index> shown = along_.times_to_show();
    const Statistics* const first = &figures.all.rows[place.effect];
    double reach = 0;
    for (const Index time : shown) {
      for (const double mean : inner_values(first, time, &Statistics::mean))
        reach = std::max(reach, std::abs(mean));
    }
    Drawing drawing(map.width(),
                    static_cast<double>(along_.given() ? shown.size() : 2) * map.height());
    double top = 0;
    const auto add = [&](const std::string& title, Index time, double Statistics::*which) {
      map.draw(drawing, top, title, inner_values(first, time, which), which == &Statistics::mean,
               reach);
      map.mark_sites(drawing, std::exchange(top, top + map.height()), sites_at(time));
    };
    for (const Index time : shown)
      add(along_.given()
              ? "Posterior mean at " + along_.times().name + " = " + along_.times().labels[time]
              : "Posterior mean of the field",
          time, &Statistics::mean);
    if (!along_.given()) add("Posterior sd of the field", 0, &Statistics::sd);
    figures.drawn[figures.prefix + "map"] = drawing.svg();
  }

 private:
  /// At the nodes that are not in the margin.
  std::vector<double> inner_values(const Statistics* first, Index time,
                                   double Statistics::*which) const {
    const Index width = std::ssize(mesh_.lines(0)), height = std::ssize(mesh_.lines(1)),
                margin = mesh_.margin();
    std::vector<double> values;
    for (Index column = margin; column < width - margin; ++column) {
      for (Index row = margin; row < height - margin; ++row)
        values.push_back(first[(time * width + column) * height + row].*which);
    }
    return values;
  }

  std::set<std::pair<double, double>> sites_at(Index time) const {
    std::set<std::pair<double, double>> found;
    for (std::size_t row = 0; row < sites_[0].size(); ++row) {
      if (!along_.given() || std::lround(along_.times().index[row]) == time)
        found.emplace(sites_[0][row], sites_[1][row]);
    }
    return found;
  }

  Node call_;
  std::array<std::string, 2> names_;
  std::array<std::vector<double>, 2> sites_;
  Along along_;
  Mesh mesh_;
};

void check_spde(const Node& call, const Formula& formula, const RightSide& so_far) {
  check_only_field(call, formula, so_far);
  const Node& cells = call.children[2];
  if (!is_omitted(cells) &&
      !(cells.value >= Mesh::fewest_cells && cells.value <= Mesh::most_cells &&
        cells.value == std::floor(cells.value)))
    formula.fail(cells, join({"the cells along the longer side must be a whole number from ",
                              Mesh::fewest_cells, " to ", Mesh::most_cells}));
}

}  // namespace

TermKind spde_kind() {
  return {"spde",
          {{"x", "y", "cells", "along"}, 2, "spde(x, y), or spde(x, y, cells = 60, along = t)"},
          TermKind::Domain::coordinates,
          learn_as<SpatialField>,
          check_spde};
}

}  // namespace fmala::formula::detail
