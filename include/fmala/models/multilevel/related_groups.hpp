#pragma once

#include <bit>
#include <map>

#include "fmala/models/hierarchical.hpp"
#include "fmala/models/multilevel/model.hpp"

namespace fmala::detail {

/// What a multilevel model adds if all its terms are groups, and some have related levels.
struct RelatedGroups {
  /// One weight's share in an entry of the effects' prior precision.
  struct Entry {
    int column, weight;
    double value;
  };
  /// The unknowns that have one sd, by its place in theta.
  struct Term {
    Index sd, first, size;
  };

  std::vector<std::vector<Entry>> precision;  // for each unknown, its whole row
  std::vector<Term> terms{};
  bool is_quadratic;  // in the unknowns, as the Gaussian family is
  /// Both take theta on its unconstrained scale.
  std::function<Vector(Vector)> weights{};
  std::function<Conditional<Sparse>(Vector)> conditional{};
};

/// The effects, laid out for updating each given all the others. Those of one colour share neither
/// a row nor an entry of the prior, so one pass over the rows can judge a proposal for each.
class [[FMALA_WIDTH_TAG]] ColouredEffects {
 public:
  using Entry = RelatedGroups::Entry;
  struct Effect {
    int unknown, neighbours_end, rows_end;
  };
  /// Adding 1 to the intercept and `per` to each of a term's effects changes no row. `pull` is the
  /// prior precision times that change, which is 0 but for those with an unknown parent.
  struct Shift {
    RelatedGroups::Term term;
    double per;
    std::vector<Entry> pull{};
  };

  /// Only nearly dense relationships need more, and those mix too slowly one effect at a time.
  static constexpr int most_colours = 64;

  /// It takes over the precision. There are no `colours` if it would need too many.
  [[gnu::cold]] ColouredEffects(const MultilevelModel& model, RelatedGroups& groups) {
    std::vector<std::vector<Entry>> rows_of(model.unknowns());
    for (Index first = 0; first < model.rows(); first += tile_size)
      model.design->for_entries(first, [&](Index k, Index unknown, double value) {
        rows_of[unknown].push_back({static_cast<int>(first + k), 0, value});
      });
    for (const std::vector<int>& colour : colour_greedily(model, groups, rows_of)) {
      for (const int j : colour) {
        neighbours.insert(neighbours.end(), groups.precision[j].begin(), groups.precision[j].end());
        rows.insert(rows.end(), rows_of[j].begin(), rows_of[j].end());
        effects.push_back({j, static_cast<int>(neighbours.size()), static_cast<int>(rows.size())});
      }
      colours.push_back(count(effects));
    }
    for (const RelatedGroups::Term& term : groups.terms) add_any_shift(model, groups, term);
    groups.precision = {};
  }

  std::span<const Entry> neighbours_of(Index k) const {
    return {neighbours.data() + effects[k - 1].neighbours_end,
            neighbours.data() + effects[k].neighbours_end};
  }
  /// Each one's `column` is a row of the data.
  std::span<const Entry> rows_of(Index k) const {
    return {rows.data() + effects[k - 1].rows_end, rows.data() + effects[k].rows_end};
  }

  std::vector<Effect> effects{{}};  // from 1, by colour
  std::vector<Index> colours;       // where each ends
  std::vector<Entry> neighbours, rows;
  std::vector<Shift> shifts;

 private:
  /// Those with most neighbours choose first.
  [[gnu::cold]] static std::vector<std::vector<int>> colour_greedily(
      const MultilevelModel& model, const RelatedGroups& groups,
      const std::vector<std::vector<Entry>>& rows_of) {
    std::vector<int> order(model.unknowns() - model.coefficients);
    std::iota(order.begin(), order.end(), model.coefficients);
    std::stable_sort(order.begin(), order.end(), [&](int a, int b) {
      return groups.precision[a].size() > groups.precision[b].size();
    });
    std::vector<std::uint64_t> of_unknown(model.unknowns()), of_row(model.rows());  // as bits
    std::vector<std::vector<int>> members;
    for (const int j : order) {
      std::uint64_t taken = 0;
      for (const Entry& entry : groups.precision[j]) taken |= of_unknown[entry.column];
      for (const Entry& entry : rows_of[j]) taken |= of_row[entry.column];
      const int colour = std::countr_one(taken);
      if (colour == most_colours) return {};
      of_unknown[j] = std::uint64_t{1} << colour;
      for (const Entry& entry : rows_of[j]) of_row[entry.column] |= of_unknown[j];
      if (colour == count(members)) members.emplace_back();
      members[colour].push_back(j);
    }
    for (std::vector<int>& own : members) std::sort(own.begin(), own.end());
    return members;
  }

  [[gnu::cold]] void add_any_shift(const MultilevelModel& model, const RelatedGroups& groups,
                                   const RelatedGroups::Term& term) {
    constexpr double rounding = 1e-12;
    if (model.coefficients == 0) return;
    Vector change = filled(model.unknowns());
    std::fill_n(&change[term.first], term.size, 1.0);
    const double of_effects = model.design->predict(0, change.data());
    Shift shift{term, -model.design->predict(0, unit_vector(change.size(), 0).data()) / of_effects};
    scale(change, shift.per);
    change[0] = 1;
    for (Index i = 0; i < model.rows(); ++i) {
      if (!(std::abs(model.design->predict(i, change.data())) < rounding)) return;
    }
    for (int j = static_cast<int>(model.coefficients); j < model.unknowns(); ++j) {
      std::map<int, double> by_weight;
      for (const Entry& own : groups.precision[j])
        by_weight[own.weight] += own.value * change[own.column];
      for (const auto& [weight, value] : by_weight) {
        if (std::abs(value) > rounding) shift.pull.push_back({j, weight, value});
      }
    }
    if (!shift.pull.empty()) shifts.push_back(std::move(shift));
  }
};

}  // namespace fmala::detail
