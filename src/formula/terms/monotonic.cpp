#include <fmala/latent/components/monotonic.hpp>

#include "formula/terms/term.hpp"

namespace fmala::formula::detail {
namespace {

/// mo(x), of a factor, or of every whole number from the least to the greatest.
class Monotonic final : public Term {
 public:
  Monotonic(const Node& call, Training& training)
      : x_(call.children[0]), name_(training.variables.name(x_)) {
    const Variables& variables = training.variables;
    if (x_.kind == Node::Kind::name && variables.column(x_).type == Column::Type::text)
      variables.formula().fail(x_, "the levels of " + name_ +
                                       " are text, which has no order; give it, as in mo(ordered(" +
                                       name_ + R"(, levels = c("low", "mid", "high"))))");
    if (variables.is_factor(x_)) {
      labels_ = as_labels(variables.factor(x_).levels);
      std::string order;
      for (const std::string& level : labels_) order += (order.empty() ? "" : " < ") + level;
      training.remarks.note("mo(" + name_ + ") takes the order " + order);
    } else {
      const std::vector<double> values = variables.numbers(x_);
      const auto [low, high] = std::minmax_element(values.begin(), values.end());
      if (*high - *low > fmala::detail::MonotonicSteps::most)
        variables.formula().fail(
            x_, join({"mo takes at most ", fmala::detail::MonotonicSteps::most,
                      " steps of 1; for the values that occur, write mo(ordered(", name_, "))"}));
      least_ = std::floor(*low);
      for (double level = *least_; level <= *high; ++level) labels_.push_back(spell(level));
    }
    levels_ = levels_in(variables);
  }

  void add_to(std::vector<latent::Component>& components) const override {
    components.push_back(latent::monotonic(name_, {labels_, levels_}));
  }

  std::string coefficient() const override { return "mo(" + name_ + ')'; }

  Effects build(const Variables& rows, Remarks& /*remarks*/) const override {
    return [this, levels = levels_in(rows)](const Draws& draws) {
      std::vector<std::vector<double>> effects(labels_.size(), std::vector<double>(draws.size()));
      const auto steps = static_cast<double>(labels_.size() - 1);
      for (Index level = 1; level < std::ssize(effects); ++level) {
        for (Index s = 0; s < draws.size(); ++s)
          effects[level][s] = effects[level - 1][s] + steps * draws.of(place.parameter)[s] *
                                                          draws.of(place.effect + level - 1)[s];
      }
      return [&, own = std::move(effects)](Index row, double* eta) {
        add_times(1, own[levels[row]].data(), draws.size(), eta);
      };
    };
  }

  void draw(Figures& figures) const override {
    figures.coefficients.push_back({&figures.all.rows[place.parameter], 1});
  }

 private:
  std::vector<Index> levels_in(const Variables& rows) const {
    const std::vector<double> found = least_ ? rows.numbers(x_) : std::vector<double>();
    std::vector<Index> levels = least_ ? std::vector<Index>() : rows.factor(x_).index;
    for (std::size_t row = 0; row < rows.rows(); ++row) {
      const double own = least_ ? found[row] - *least_ : static_cast<double>(levels[row]);
      if (!(own >= 0 && own < static_cast<double>(labels_.size()) && own == std::floor(own)))
        rows.reject(
            x_, row,
            "is not among the levels of mo(" + name_ + "), which are " + text::some_of(labels_));
      if (least_) levels.push_back(fmala::detail::nearest_index(own));
    }
    return levels;
  }

  Node x_;
  std::string name_;
  std::vector<std::string> labels_;
  std::optional<double> least_;  // of numbers
  std::vector<Index> levels_;
};

}  // namespace

TermKind monotonic_kind() {
  return {"mo", {{"x"}, 1, "mo(x)"}, TermKind::Domain::curve, learn_as<Monotonic>};
}

}  // namespace fmala::formula::detail
