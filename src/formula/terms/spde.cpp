#include <fmala/latent/components/spde.hpp>

#include "formula/draws_shown.hpp"
#include "formula/figures/map.hpp"
#include "formula/terms/along.hpp"
#include "formula/terms/between_sites.hpp"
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
                                      fmala::detail::nearest_index(call.children[2].value),
                                      along_.size(), is_current_)),
        exact_(dynamic_cast<const fmala::detail::ExactField*>(mesh_.get())) {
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
                    "is far outside the fitted sites; to widen the field, fit a row there with no "
                    "response");
      is_coarse.push_back(zone == Mesh::Zone::coarse && is_current_);
      if (zone == Mesh::Zone::coarse && exact_ == nullptr)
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
      return [&, effect = at_times(draws), rest = any_coarse ? beyond_nodes(draws) : nullptr](
                 Index row, double* eta) {
        const double x = places[0][row], y = places[1][row];
        for (const auto& [node, weight] : mesh_->at(x, y))
          add_times(weight, effect(row, node), draws.size(), eta);
        if (is_coarse[row]) rest(x, y, eta);
      };
    };
  }

  void draw(Figures& figures) const override {
    const Map map({names_[1], mesh_->shown_lines(1)}, {names_[0], mesh_->shown_lines(0)});
    const std::vector<Index> shown = along_.times_to_show();
    std::vector<Surface> surfaces;
    double reach = 0;
    for (const Index time : shown) {
      surfaces.push_back(exact_ != nullptr ? kriged(figures) : interpolated(figures, time));
      for (const double mean : surfaces.back().means) reach = std::max(reach, std::abs(mean));
    }
    Drawing drawing(map.width(),
                    static_cast<double>(along_.given() ? shown.size() : 2) * map.height());
    double top = 0;
    const auto add = [&](const std::string& title, Index time, const std::vector<double>& values,
                         bool are_means) {
      map.draw(drawing, top, title, values, are_means, reach);
      map.mark_sites(drawing, std::exchange(top, top + map.height()), sites_at(time));
    };
    for (std::size_t k = 0; k < shown.size(); ++k)
      add(along_.given()
              ? "Posterior mean at " + along_.times().name + " = " + along_.times().labels[shown[k]]
              : "Posterior mean of the field",
          shown[k], surfaces[k].means, true);
    if (!along_.given()) add("Posterior sd of the field", 0, surfaces[0].sds, false);
    figures.drawn[figures.prefix + "map"] = drawing.svg();
  }

 private:
  /// Where the figure's lines cross.
  struct Surface {
    std::vector<double> means, sds;
  };

  /// Adds what the nodes around a point leave out of the field there.
  std::function<void(double x, double y, double* eta)> beyond_nodes(const Draws& draws) const {
    const std::string array = draws.prefix + "spde";
    if (exact_ != nullptr)
      return std::bind_front(
          &BetweenSites::add,
          std::make_shared<const BetweenSites>(*exact_, draws.size(), draws.of(place.parameter),
                                               draws.of(place.parameter + 1),
                                               draws.of(place.effect), generator_for(array, "")));
    return [array, missing = std::make_shared<const MissingVariance>(
                       *mesh_, draws, place.parameter)](double x, double y, double* eta) {
      missing->add(x, y, generator_for(array, spell(x) + ',' + spell(y)), eta);
    };
  }

  template <class MeanAndSd>
  Surface surface_of(MeanAndSd at) const {
    const std::vector<double> up = mesh_->shown_lines(1);
    Surface surface;
    for (const double x : mesh_->shown_lines(0)) {
      for (const double y : up) {
        const auto [mean, sd] = at(x, y);
        surface.means.push_back(mean);
        surface.sds.push_back(sd);
      }
    }
    return surface;
  }

  Surface interpolated(const Figures& figures, Index time) const {
    const Statistics* const first = &figures.all.rows[place.effect + time * mesh_->nodes()];
    return surface_of([&](double x, double y) {
      std::array<double, 2> own{};
      for (const auto& [node, weight] : mesh_->at(x, y))
        own = {own[0] + weight * first[node].mean, own[1] + weight * first[node].sd};
      return own;
    });
  }

  Surface kriged(const Figures& figures) const {
    const Matrix parameters = draws_shown(figures.fit, place.parameter, 2),
                 at_sites = draws_shown(figures.fit, place.effect, mesh_->nodes());
    const BetweenSites field(*exact_, at_sites.rows(), parameters.col(0).data(),
                             parameters.col(1).data(), at_sites.data(), Rng());
    return surface_of([&](double x, double y) {
      Vector values = Vector::Zero(at_sites.rows());
      field.add(x, y, values.data());
      const double mean = values.mean();
      return std::array{mean, std::sqrt((values.array() - mean).square().mean())};
    });
  }

  std::set<std::pair<double, double>> sites_at(Index time) const {
    std::set<std::pair<double, double>> found;
    for (std::size_t row = 0; row < sites_[0].size(); ++row) {
      if (!along_.given() || fmala::detail::nearest_index(along_.times().index[row]) == time)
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
  const fmala::detail::ExactField* exact_;  // that mesh, if it is one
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
