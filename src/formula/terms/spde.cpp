#include <fmala/latent/components/spde.hpp>

#include "formula/figures/map.hpp"
#include "formula/terms/along.hpp"
#include "formula/terms/missing_variance.hpp"

namespace fmala::formula::detail {
namespace {

using Mesh = fmala::detail::FieldMesh;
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
        is_current_(training.variables.formula().conventions.default_priors().mesh_follows_sites),
        mesh_(fmala::detail::mesh_for(to_vector(sites_[0]), to_vector(sites_[1]),
                                      std::lround(call.children[2].value), along_.size(),
                                      is_current_)) {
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
    const latent::Component field([this](const fmala::detail::Setting& setting) {
      return field_on(*mesh_, sites_[0], sites_[1], setting.scale);
    });
    components.push_back(along_.applied_to(field, mesh_->labels()));
  }

  Effects build(const Variables& rows, Remarks& remarks) const override {
    const std::array places{rows.numbers(call_.children[0]), rows.numbers(call_.children[1])};
    std::vector<bool> is_coarse;
    for (std::size_t row = 0; row < rows.rows(); ++row) {
      const Mesh::Zone zone = mesh_->zone_of(places[0][row], places[1][row]);
      if (zone == Mesh::Zone::outside)
        rows.reject(call_.children[mesh_->zone_of(places[0][row], sites_[1][0]) == zone ? 0 : 1],
                    row,
                    "is far outside the fitted sites; to widen the lattice, fit a row there with "
                    "no response");
      is_coarse.push_back(zone == Mesh::Zone::coarse && is_current_);
      if (zone == Mesh::Zone::coarse)
        remarks.note(
            is_current_ ? "some sites are away from the fitted ones, where the mesh is coarse. The "
                          "field's detail there is drawn for each site alone; to refine the mesh, "
                          "fit rows there with no response"
                        : "some sites are beyond the fitted ones, where the lattice is coarse and "
                          "the intervals too narrow; to widen it, fit rows there with no response");
    }
    const bool any_coarse = std::count(is_coarse.begin(), is_coarse.end(), true) > 0;
    return [this, places, is_coarse, any_coarse,
            at_times = along_.build(
                rows, "spde", place, mesh_->nodes(), [this] { return mesh_->part(1); }, remarks)](
               const Draws& draws) {
      return [&, effect = at_times(draws), array = draws.prefix + "spde",
              rest = any_coarse
                         ? std::make_shared<const MissingVariance>(*mesh_, draws, place.parameter)
                         : nullptr](Index row, double* eta) {
        const double x = places[0][row], y = places[1][row];
        for (const auto& [node, weight] : mesh_->at(x, y))
          add_times(weight, effect(row, node), draws.size(), eta);
        if (is_coarse[row]) rest->add(x, y, generator_for(array, spell(x) + ',' + spell(y)), eta);
      };
    };
  }

  void draw(Figures& figures) const override {
    const Map map({names_[1], mesh_->shown_lines(1)}, {names_[0], mesh_->shown_lines(0)});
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
  /// Interpolated where the figure's lines cross.
  std::vector<double> inner_values(const Statistics* first, Index time,
                                   double Statistics::*which) const {
    const std::vector<double> up = mesh_->shown_lines(1);
    std::vector<double> values;
    for (const double x : mesh_->shown_lines(0)) {
      for (const double y : up) {
        double& own = values.emplace_back();
        for (const auto& [node, weight] : mesh_->at(x, y))
          own += weight * first[time * mesh_->nodes() + node].*which;
      }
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
  bool is_current_;  // and not of an earlier release
  std::shared_ptr<const Mesh> mesh_;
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
