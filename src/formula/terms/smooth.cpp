#include <fmala/latent/components/smooth.hpp>

#include "formula/figures/curve.hpp"
#include "formula/terms/term.hpp"

namespace fmala::formula::detail {
namespace {

/// s(x, k, by, bs, knots). Its linear part joins the coefficients, where an aliased column is left
/// out.
class Smooth final : public Term {
 public:
  Smooth(const Node& call, Training& training)
      : x_node_(call.children[0]),
        by_node_(call.children[2]),
        name_(training.variables.name(x_node_)),
        fixed_(*training.fixed),
        dates_(training.variables.type(x_node_) == Type::time),
        x_(values_in(training.variables)),
        by_{{""}, std::vector<std::ptrdiff_t>(x_.size())} {
    const Variables& variables = training.variables;
    options_.linear = false;
    options_.cyclic = call.children[3].text == "cc";
    if (!is_omitted(call.children[1]))
      options_.k = fmala::detail::nearest_index(call.children[1].value);
    if (!is_omitted(call.children[4])) {
      const std::vector<Node> ends = variables.constants(call.children[4]);
      if (ends.size() != 2)
        variables.formula().fail(call.children[4],
                                 "knots takes the two ends, as in knots = c(0, 24)");
      options_.ends = {ends[0].value, ends[1].value};
    }
    if (!is_omitted(by_node_)) read_levels(training);
    choose_stem(training);
    basis_ = fmala::detail::basis_for(fmala::detail::to_vector(x_), options_);
    for (Index level = 0; level < std::ssize(by_.levels); ++level) add_line(level, call, training);
    if (options_.cyclic)
      training.remarks.note("s(" + name_ + ") takes the same value at " + spell(basis_.low) +
                            " and " + spell(basis_.high) +
                            "; knots = c(first, last) sets other ends");
  }

  void add_to(std::vector<latent::Component>& components) const override {
    components.push_back(latent::smooth(stem_, x_, options_));
  }
  bool carries_a_level() const override { return false; }

  Effects build(const Variables& rows, Remarks& /*remarks*/) const override {
    std::vector<std::ptrdiff_t> found =
        options_.by ? rows.factor(by_node_).index : std::vector<std::ptrdiff_t>(rows.rows());
    for (std::size_t row = 0; row < found.size(); ++row) {
      if (found[row] >= std::ssize(by_.levels))
        rows.reject(by_node_, row, "is a level that was not fitted, and so has no curve");
    }
    return [this, x = values_in(rows), levels = std::move(found)](const Draws& draws) {
      return [&](Index row, double* eta) {
        for (const auto& [spline, weight] : basis_.at(x[row]))
          add_times(weight, draws.of(place.effect + levels[row] * basis_.size + spline),
                    draws.size(), eta);
      };
    };
  }

  void draw(Figures& figures) const override {
    constexpr Index most_shown = 12;
    for (Index level = 0; level < std::min(std::ssize(by_.levels), most_shown); ++level) {
      const Predictor* const line = options_.cyclic ? nullptr : coefficient_with(lines_[level]);
      Curve curve{basis_, place.effect + level * basis_.size, line != nullptr ? line->place : -1,
                  centres_[level]};
      for (Index row = 0; row < std::ssize(x_); ++row) {
        if (by_.index[row] == level) curve.rows.emplace_back(x_[row], row);
      }
      figures.smooths.push_back(draw_curve(std::move(curve), figures));
      figures.smooths.back().title =
          "s(" + stem_ + ')' + (options_.by ? ", " + by_.levels[level] : "");
      figures.smooths.back().x = {.label = name_, .dates = dates_};
    }
  }

 private:
  std::vector<double> values_in(const Variables& variables) const {
    if (variables.is_factor(x_node_))
      variables.formula().fail(
          x_node_,
          "a smooth needs numbers or dates; for the levels of a factor, write (1 | " + name_ + ')');
    return dates_ ? variables.times(x_node_).utc : variables.numbers(x_node_);
  }

  std::string curve_name(Index level) const {
    return options_.by ? stem_ + '_' + by_.levels[level] : stem_;
  }

  /// Of its names. It is x's, unless another smooth has one of those names, as one by another
  /// factor with the same levels does.
  void choose_stem(Training& training) {
    const auto arrays = [&] {
      std::vector<std::string> names;
      for (Index level = 0; level < std::ssize(by_.levels); ++level)
        names.push_back("s_" + curve_name(level));
      return names;
    };
    for (stem_ = name_; !training.claim(arrays());)
      stem_ += options_.by ? '_' + training.variables.name(by_node_) : ".1";
  }

  /// Null if there is none, as when it was left out as aliased.
  const Predictor* coefficient_with(const std::vector<Predictor::Part>& parts) const {
    const auto found = std::find_if(fixed_.begin(), fixed_.end(),
                                    [&](const Predictor& x) { return x.parts == parts; });
    return found == fixed_.end() ? nullptr : &*found;
  }

  void read_levels(Training& training) {
    const Formula& f = training.variables.formula();
    const std::string factor = training.variables.name(by_node_);
    if (training.variables.type(by_node_) == Type::number)
      f.fail(by_node_,
             "a smooth has a curve for each level of a factor; write by = factor(" + factor + ')');
    by_ = training.variables.factor(by_node_);
    by_.levels = as_labels(by_.levels);
    options_.by.emplace(by_.levels, by_.index);
    const Product alone{f.position_of(by_node_)};
    const RightSide& side = training.side;
    if (std::count(side.fixed.list.begin(), side.fixed.list.end(), alone) == 0 &&
        std::none_of(side.groups.begin(), side.groups.end(),
                     [&](const GroupTerm& group) { return group.by == alone; }))
      training.remarks.note("each curve of s(" + name_ + ") sums to zero, so the levels of " +
                            factor + " share one mean; add + " + factor +
                            " for means of their own");
  }

  void add_line(Index level, const Node& call, Training& training) {
    using fmala::detail::fewest_distinct_values;
    const Formula& f = training.variables.formula();
    std::vector<double> seen;
    std::set<double> distinct;
    for (const Index row : training.response.observed) {
      if (by_.index[row] != level) continue;
      seen.push_back(x_[row]);
      if (distinct.size() < fewest_distinct_values) distinct.insert(x_[row]);
    }
    if (distinct.size() < fewest_distinct_values)
      f.fail(call, join({name_, " has only ", distinct.size(), " distinct values",
                         options_.by ? " at the level " + quote(by_.levels[level]) : "",
                         ", and a smooth needs at least ", fewest_distinct_values,
                         "; use a line or a factor"}));
    centres_.push_back(fmala::detail::mean(seen));
    if (options_.cyclic) return;
    Predictor line{
        curve_name(level), x_, {{f.position_of(x_node_), 0, options_.by ? centres_.back() : 0}}};
    if (options_.by)
      line.parts.push_back(
          {f.position_of(by_node_), static_cast<std::size_t>(level), 0, by_.levels[level]});
    lines_.push_back(line.parts);
    const auto is_it = [&](const Predictor& x) {
      return f.conventions.identifies_by_index() ? x.parts == line.parts : x.name == line.name;
    };
    if (std::any_of(fixed_.begin(), fixed_.end(), is_it)) return;
    for (std::size_t row = 0; row < x_.size(); ++row)
      line.values[row] = by_.index[row] == level ? x_[row] - line.parts[0].origin : 0;
    training.fixed->push_back(std::move(line));
  }

  Node x_node_, by_node_;
  std::string name_, stem_;
  const std::vector<Predictor>& fixed_;
  std::vector<std::vector<Predictor::Part>> lines_;  // of each curve
  bool dates_;
  std::vector<double> x_, centres_;
  Factor by_;  // with one level, if there is one curve
  latent::SmoothOptions options_;
  fmala::detail::SplineBasis basis_{};
};

void check_smooth(const Node& call, const Formula& formula, const RightSide& so_far) {
  using fmala::detail::fewest_splines, fmala::detail::most_splines;
  const Node &k = call.children[1], &basis = call.children[3];

  if (!is_omitted(k) &&
      !(k.value >= fewest_splines && k.value <= most_splines && k.value == std::floor(k.value)))
    formula.fail(k, join({"k must be a whole number from ", fewest_splines, " to ", most_splines}));
  if (!is_omitted(basis) &&
      (basis.kind != Node::Kind::text || (basis.text != "cc" && basis.text != "ps")))
    formula.fail(
        basis,
        R"(bs is "ps", the default, or "cc" for a cyclic curve; for mgcv's "re", write (1 | g))");
  for (const Node& earlier : so_far.components) {
    if (find_term(earlier) == find_term(call) &&
        earlier.children[0].spelling() == call.children[0].spelling() &&
        earlier.children[2].spelling() == call.children[2].spelling())
      formula.fail(call, "this variable has a smooth already");
  }
}

}  // namespace

TermKind smooth_kind() {
  return {"s",
          {{"x", "k", "by", "bs", "knots"},
           1,
           "s(x), s(x, k = 20, by = f) or s(x, bs = \"cc\", knots = c(0, 24))"},
          TermKind::Domain::curve,
          learn_as<Smooth>,
          check_smooth};
}

}  // namespace fmala::formula::detail
