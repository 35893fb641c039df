#include <fmala/latent/components/surface.hpp>

#include "formula/figures/map.hpp"
#include "formula/terms/term.hpp"

namespace fmala::formula::detail {
namespace {

/// te(x, z) or s(x, z). Its linear parts join the coefficients, where an aliased column is left
/// out.
class Surface final : public Term {
 public:
  Surface(const Node& call, Training& training)
      : call_(call),
        names_{training.variables.name(call.children[0]),
               training.variables.name(call.children[1])},
        values_(values_in(training.variables)),
        fixed_(*training.fixed),
        options_{.isotropic = call.text == "s", .linear = false} {
    read_size(training.variables);
    if (!training.claim({join({call.text, "_", names_[0], "_", names_[1]})}))
      training.variables.formula().fail(call, "these variables have a surface already");
    basis_ = fmala::detail::SurfaceBasis::over(values_[0], values_[1], options_);
    std::vector<Predictor::Part> centred;
    for (const int axis : {0, 1}) {
      centres_.at(axis) = fmala::detail::Spread(values_.at(axis), training.response.observed).mean;
      const std::size_t variable = training.variables.formula().position_of(call.children[axis]);
      add_line({names_.at(axis),
                {values_.at(axis).data(), values_.at(axis).data() + values_[0].size()},
                {{variable, 0}}},
               training);
      centred.push_back({variable, 0, centres_.at(axis)});
    }
    if (options_.isotropic) return;
    Predictor product{names_[0] + ':' + names_[1], {}, centred};
    for (Index i = 0; i < values_[0].size(); ++i)
      product.values.push_back(flat_parts(values_[0][i], values_[1][i])[2]);
    add_line(std::move(product), training);
  }

  void add_to(std::vector<latent::Component>& components) const override {
    components.push_back(
        latent::surface({names_[0], values_[0]}, {names_[1], values_[1]}, options_));
  }

  bool carries_a_level() const override { return false; }

  Effects build(const Variables& rows, Remarks& /*remarks*/) const override {
    return [this, at = values_in(rows)](const Draws& draws) {
      return [&](Index row, double* eta) {
        for (const auto& [spline, weight] : basis_.at(at[0][row], at[1][row]))
          add_times(weight, draws.of(place.effect + spline), draws.size(), eta);
      };
    };
  }

  void draw(Figures& figures) const override {
    constexpr int cells = 50;
    std::array<Map::Side, 2> sides;
    for (const int axis : {0, 1}) {
      const fmala::detail::Values own = fmala::detail::all(values_.at(axis));
      const auto [low, high] = std::minmax_element(own.begin(), own.end());
      sides.at(axis).name = names_.at(axis);
      for (int k = 0; k <= cells; ++k)
        sides.at(axis).positions.push_back(std::lerp(*low, *high, k / double{cells}));
    }
    std::vector<double> means;
    for (const double x : sides[0].positions) {
      for (const double z : sides[1].positions) means.push_back(mean_at(x, z, figures.all));
    }
    std::set<std::pair<double, double>> sites;
    for (Index i = 0; i < values_[0].size(); i += 1 + values_[0].size() / (cells * cells))
      sites.emplace(values_[0][i], values_[1][i]);
    const Map map(sides[1], sides[0]);
    Drawing drawing(map.width(), map.height());
    map.draw(drawing, 0, "Posterior mean of the " + figures.effect_label(), means, true);
    map.mark_sites(drawing, 0, sites);
    figures.drawn.emplace("surface", drawing.svg());
  }

 private:
  std::array<Vector, 2> values_in(const Variables& variables) const {
    std::array<Vector, 2> both;
    for (const int axis : {0, 1}) {
      const Node& own = call_.children[axis];
      if (variables.is_factor(own))
        variables.formula().fail(
            own, "a surface is of two numbers; for a curve at each level, write s(x, by = f)");
      both.at(axis) = fmala::detail::to_vector(
          variables.type(own) == Type::time ? variables.times(own).utc : variables.numbers(own));
    }
    return both;
  }

  /// As in mgcv, k is of each side of te, and of the whole of s.
  void read_size(const Variables& variables) {
    constexpr Index usual_in_all = 49;
    const Node& k = call_.children[2];
    const std::vector<Node> given = is_omitted(k) ? std::vector<Node>() : variables.constants(k);
    const auto is_whole = [](const Node& own) {
      return own.value == std::floor(own.value) && own.value > 0 && own.value < 1e6;
    };
    if (given.size() > (options_.isotropic ? 1 : 2) ||
        !std::all_of(given.begin(), given.end(), is_whole))
      variables.formula().fail(k, options_.isotropic ? "k must be a whole number"
                                                     : "k must be one or two whole numbers");
    if (!given.empty())
      options_.k = {fmala::detail::nearest_index(given.front().value),
                    fmala::detail::nearest_index(given.back().value)};
    if (options_.isotropic)
      options_.k.fill(
          fmala::detail::nearest_index(std::sqrt(given.empty() ? usual_in_all : given[0].value)));
  }

  std::array<double, 3> flat_parts(double x, double z) const {
    return {x - centres_[0], z - centres_[1], (x - centres_[0]) * (z - centres_[1])};
  }

  void add_line(Predictor line, Training& training) {
    lines_.push_back(line.parts);
    if (std::none_of(fixed_.begin(), fixed_.end(),
                     [&](const Predictor& x) { return x.parts == line.parts; }))
      training.fixed->push_back(std::move(line));
  }

  double mean_at(double x, double z, const Summary& all) const {
    double total = 0;
    for (const auto& [spline, weight] : basis_.at(x, z))
      total += weight * all.rows[place.effect + spline].mean;
    for (const Predictor& own : fixed_) {
      const std::size_t k = std::find(lines_.begin(), lines_.end(), own.parts) - lines_.begin();
      if (k < lines_.size()) total += flat_parts(x, z).at(k) * all.rows[own.place].mean;
    }
    return total;
  }

  Node call_;
  std::array<std::string, 2> names_;
  std::array<Vector, 2> values_;
  const std::vector<Predictor>& fixed_;
  latent::SurfaceOptions options_;
  fmala::detail::SurfaceBasis basis_{};
  std::array<double, 2> centres_{};
  std::vector<std::vector<Predictor::Part>> lines_;
};

/// In s(x, f, k = 8), the factor is in the place of a curve's `by`.
std::unique_ptr<Term> learn_isotropic(const Node& call, Training& training) {
  if (!training.variables.is_factor(call.children[1]) || is_omitted(call.children[2]))
    return learn_as<Surface>(call, training);
  Node curve = call;
  std::swap(curve.children[1], curve.children[2]);
  curve.children.resize(smooth_kind().signature.names.size(), {Node::Kind::number, "", call.place});
  return smooth_kind().learn(curve, training);
}

}  // namespace

TermKind tensor_kind() {
  return {"te",
          {{"x", "z", "k"}, 2, "te(x, z), or te(x, z, k = c(8, 5))"},
          TermKind::Domain::curve,
          learn_as<Surface>};
}

TermKind isotropic_kind() {
  return {"s",
          {{"x", "z", "k"}, 2, "s(x, z), or s(x, z, k = 100)"},
          TermKind::Domain::curve,
          learn_isotropic};
}

}  // namespace fmala::formula::detail
