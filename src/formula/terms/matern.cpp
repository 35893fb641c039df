#include <fmala/latent/components/matern.hpp>

#include "formula/figures/map.hpp"
#include "formula/steps.hpp"
#include "formula/terms/term.hpp"

namespace fmala::formula::detail {
namespace {

/// The places of new rows along one side of a lattice.
std::vector<double> places_inside(const Steps& side, const Variables& rows, const Node& node,
                                  Remarks& remarks) {
  std::vector<double> places = place_on(side, rows, node, remarks);
  for (std::size_t row = 0; row < places.size(); ++row) {
    if (places[row] < 0 || places[row] >= static_cast<double>(side.labels.size()))
      rows.reject(node, row,
                  "is outside the lattice, which runs from " + side.labels.front() + " to " +
                      side.labels.back() + "; to widen it, fit a row there with no response");
  }
  return places;
}

class Lattice final : public Term {
 public:
  Lattice(const Node& call, Training& training)
      : call_(call),
        rows_(read_steps(training.variables, call.children[0], training.remarks)),
        columns_(read_steps(training.variables, call.children[1], training.remarks)) {
    // Far more cells than rows mean that the coordinates are measurements, and not a lattice's.
    constexpr double free_cells = 50'000, cells_per_row = 100;
    const double size =
        static_cast<double>(rows_.labels.size()) * static_cast<double>(columns_.labels.size());
    constexpr double largest = 1e6;  // a chain takes 5 GB
    const bool is_limited = training.variables.formula().conventions.limits_memory();
    if (size > std::min(is_limited ? largest : most_steps,
                        free_cells + cells_per_row * static_cast<double>(rows_.index.size())))
      training.variables.formula().fail(
          call, "these rows and columns need a lattice of " + spell(size) +
                    " cells, which is too many; round them to a coarser one");
  }

  void add_to(std::vector<latent::Component>& components) const override {
    std::vector<std::string> labels;
    for (const std::string& column : columns_.labels) {
      for (const std::string& row : rows_.labels) labels.push_back(row + ',' + column);
    }
    components.push_back(latent::matern(rows_.index, columns_.index).labelled(labels));
  }

  std::optional<Cells> cells() const override {
    return Cells{"cell of the lattice", cell_numbers(rows_.index, columns_.index)};
  }

  Effects build(const Variables& rows, Remarks& remarks) const override {
    const std::vector<double> down = places_inside(rows_, rows, call_.children[0], remarks);
    return [first = place.effect,
            own = cell_numbers(down, places_inside(columns_, rows, call_.children[1], remarks))](
               const Draws& draws) {
      return [&](Index row, double* eta) {
        add_times(1, draws.of(first + fmala::detail::nearest_index(own[row])), draws.size(), eta);
      };
    };
  }

  void draw(Figures& figures) const override {
    std::vector<double> means;
    std::vector<double> sds;
    for (const Statistics& cell :
         figures.rows(place.effect, rows_.labels.size() * columns_.labels.size())) {
      means.push_back(cell.mean);
      sds.push_back(cell.sd);
    }
    const Map map({rows_.name, rows_.positions}, {columns_.name, columns_.positions});
    Drawing drawing(map.width(), 2 * map.height());
    map.draw(drawing, 0, "Posterior mean of the field", means, true);
    map.draw(drawing, map.height(), "Posterior sd of the field", sds, false);
    figures.drawn[figures.prefix + "map"] = drawing.svg();
  }

 private:
  std::vector<double> cell_numbers(std::vector<double> down,
                                   const std::vector<double>& across) const {
    for (std::size_t k = 0; k < down.size(); ++k)
      down[k] += across[k] * static_cast<double>(rows_.labels.size());
    return down;
  }

  Node call_;
  Steps rows_, columns_;
};

}  // namespace

TermKind matern_kind() {
  return {"matern",
          {{"row", "column"}, 2, "matern(row, column)"},
          TermKind::Domain::coordinates,
          learn_as<Lattice>,
          check_only_field};
}

}  // namespace fmala::formula::detail
