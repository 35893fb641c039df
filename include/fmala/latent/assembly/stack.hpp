#pragma once

#include "fmala/core/poll.hpp"
#include "fmala/latent/assembly/gram.hpp"
#include "fmala/latent/assembly/shared_variance.hpp"

namespace fmala::detail {

[[noreturn, gnu::cold]] inline void refuse_collinear(const std::vector<std::string>& names,
                                                     Index aliased,
                                                     const std::vector<Index>& spanning) {
  constexpr Index most_named = 6;  // the message must stay readable
  std::vector<std::string> others;
  for (const Index j : spanning) {
    if (names[j] != names[aliased] && (others.empty() || others.back() != names[j]))
      others.push_back(names[j]);
  }
  if (others.empty())
    fail({"fmala::latent: the rows with a response do not determine ", names[aliased],
          "; give it more times with a response, or remove it"});
  std::string list;
  for (Index k = 0; k < std::min(count(others), most_named); ++k)
    list += (k > 0 ? ", " : "") + others[k];
  fail({"fmala::latent: ", names[aliased], " is collinear with ", list,
        count(others) > most_named ? " and others" : "",
        ", so the data cannot tell them apart; remove one, or centre a predictor before taking "
        "its powers"});
}

/// A model's parts end to end, with the coefficients first and then any other dense parts.
struct Stack {
  struct Placed : Part {
    Index first_unknown, first_hyperparameter, first_weight;
    Index first_coefficient = 0;  // among the unknowns, for a transform
  };

  /// The family has the first `family_hyperparameters`.
  [[gnu::cold]] Stack(std::vector<Part> given, Index family_hyperparameters)
      : hyperparameters(family_hyperparameters) {
    const auto others = std::stable_partition(
        given.begin(), given.end(), [](const Part& part) { return !part.coefficients.empty(); });
    std::stable_partition(others, given.end(), [](const Part& part) { return part.dense; });
    for (Part& part : given) {
      const auto clashes = [&](const Part& earlier) {
        return !earlier.longer_name.empty() && earlier.shared_prior == part.shared_prior;
      };
      if (!part.longer_name.empty() && std::any_of(parts.begin(), parts.end(), clashes))
        part.hyperparameters.back().name = part.shared_prior = part.longer_name;
      const Placed& placed =
          parts.emplace_back(Placed{std::move(part), unknowns, hyperparameters, weights});
      unknowns += placed.size;
      hyperparameters += count(placed.hyperparameters);
      weights += placed.weights;
      if (placed.dense || !placed.coefficients.empty()) dense_unknowns = unknowns;
    }
    for (Placed& part : parts) {
      if (!part.transform) continue;
      has_transforms = true;
      part.first_coefficient =
          std::find_if(parts.begin(), parts.end(), [&](const Placed& other) {
            return other.predictor == part.predictor && other.component == part.component;
          })->first_unknown;
    }
    if (unknowns == 0) fail({"fmala::latent: the model has no unknowns; add a component"});
  }

  /// Calls visit(unknown, value) for the entries that one part has in row i of a predictor's
  /// design.
  template <class Visit>
  static void for_entries(const Part& part, Index predictor, Index i, Visit visit) {
    for (const Part::Loading& loading : part.loadings) {
      if ((loading.predictor < 0 ? part.predictor : loading.predictor) != predictor) continue;
      const double weight = loading.weights.size() == 0 ? 1 : loading.weights[i];
      if (weight == 0) continue;
      for (const auto& [column, value] : part.effects[loading.index.empty() ? 0 : loading.index[i]])
        visit(column, weight * value);
    }
  }

  [[gnu::cold]] std::vector<Part::Coefficient> coefficients_of(Index predictor) const {
    std::vector<Part::Coefficient> all;
    for (const Placed& part : parts) {
      if (part.predictor == predictor)
        all.insert(all.end(), part.coefficients.begin(), part.coefficients.end());
    }
    return all;
  }

  /// The data alone must settle a predictor's coefficients and the directions that a prior leaves
  /// flat. Returns the cross products of the coefficients' columns over these rows, with 0 for any
  /// that their component gives a prior.
  [[gnu::cold]] Gram require_identified(const RowList& rows, Index predictor) const {
    const std::vector<Part::Coefficient> coefficients = coefficients_of(predictor);
    std::vector<std::string> names;
    for (const Part::Coefficient& coefficient : coefficients) names.push_back(coefficient.name);
    for (const Placed& part : parts) {
      if (part.flat_directions > 0 && part.predictor == predictor)
        names.insert(names.end(), part.flat_directions, "the flat part of " + part.arrays[0].name);
    }
    Gram gram(count(names));
    std::vector<Forms::Entry> row;
    for (const Index i : rows) {
      poll_at(i);
      row.clear();
      Index first = 0;
      for (const Placed& part : parts) {
        if (part.predictor != predictor || (part.coefficients.empty() && part.flat_directions == 0))
          continue;
        if (part.coefficients.empty() || part.coefficients[0].own_prior.empty())
          for_entries(part, predictor, i, [&](Index j, double value) {
            if (part.flat_directions == 0) return row.push_back({first + j, value});
            for (const Forms::Entry& share : part.flat[j])
              row.push_back({first + share.column, value * share.value});
          });
        first += count(part.coefficients) + part.flat_directions;
      }
      gram.add_row(row);
    }
    const GramFactor factor(gram);
    for (Index j = 0; j < count(names); ++j) {
      const bool may_be_aliased = j < count(coefficients) && !coefficients[j].own_prior.empty();
      if (factor.is_aliased(j) && !may_be_aliased) refuse_collinear(names, j, factor.spanning(j));
    }
    std::vector<Index> first_columns(coefficients.size());
    std::iota(first_columns.begin(), first_columns.end(), 0);
    return gram.select(first_columns);
  }

  /// The part whose independent effects have about one of so many rows each, if there is one.
  [[gnu::cold]] std::optional<SharedVariance> shared_variance(Index rows) const {
    constexpr double most_rows_each = 1.25;  // with more, the rows that share an effect fix sigma
    for (const Placed& part : parts) {
      if (static_cast<double>(rows) >
          most_rows_each * static_cast<double>(part.independent_effects))
        continue;
      return SharedVariance{part.first_hyperparameter,
                            part.hyperparameters.size() > 1
                                ? std::optional(part.first_hyperparameter + 1)
                                : std::nullopt};
    }
    return {};
  }

  std::vector<Placed> parts;
  Index unknowns = 0, dense_unknowns = 0, hyperparameters, weights = 0;
  bool has_transforms = false;
};

}  // namespace fmala::detail
