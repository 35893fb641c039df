#pragma once

#include <optional>

#include "fmala/latent/columns.hpp"

namespace fmala::detail {

/// The values above `lower`, up to `upper`.
struct Bounds {
  double lower = -infinity, upper = infinity;

  bool is_whole_line() const { return lower == -infinity && upper == infinity; }
  bool holds(double value) const { return value > lower && value <= upper; }
};

/// What a row's distribution depends on, beside the parameters.
struct RowFacts {
  double extra = 0;
  Bounds truncation{};
};

/// A response under some family, and all else that is known of each of its rows.
struct ResponseColumn {
  /// What the response may be. A positive one may be 0 too, if the family says so.
  enum class Range { unknown, real, positive, proportion, counts, successes, ordered, unordered };

  [[gnu::cold]] ResponseColumn(std::string family_name, Vector response, Range its_range)
      : name(std::move(family_name)),
        range(its_range),
        y(std::move(response)),
        extra(filled(y.size())) {
    for (Index i = 0; i < y.size(); ++i) {
      if (!std::isnan(y[i])) observed.push_back(i);
    }
    require([](double value) { return std::isfinite(value); }, "finite, or NaN if it is missing");
    if (observed.empty()) fail({"fmala::latent: no row has a response"});
  }

  void require(bool (*valid)(double), const char* rule) const {
    for (const Index i : observed) {
      if (!valid(y[i]))
        fail({"fmala::latent: the response in row ", i + 1, " is ", y[i], "; for the family ", name,
              " it must be ", rule});
    }
  }

  /// Of some other column, in the rows that have a response.
  void require_of(const std::string& what, const Vector& values, bool (*valid)(double),
                  const char* rule) const {
    if (values.size() != y.size())
      fail({"fmala::latent: ", what, " has ", values.size(), " rows, but the response has ",
            y.size()});
    for (const Index i : observed) {
      if (!std::isfinite(values[i]) || !valid(values[i]))
        fail(
            {"fmala::latent: ", what, " in row ", i + 1, " is ", values[i], "; it must be ", rule});
    }
  }

  bool is_count() const { return range == Range::counts || range == Range::successes; }
  bool is_ordinal() const { return range == Range::ordered; }
  bool is_categorical() const { return range == Range::unordered; }
  Index thresholds() const { return is_ordinal() ? count(categories) - 1 : 0; }
  bool is_discrete() const { return is_count() || !categories.empty(); }

  /// Of a row whose response is exact, both ends are that.
  Bounds censored_to(Index row) const { return bounds_at(censoring, row); }
  RowFacts facts(Index row) const { return {extra[row], bounds_at(truncation, row)}; }

  Bounds bounds_at(std::optional<Index> place, Index row) const {
    return place ? Bounds{further_data[*place][row], further_data[*place + 1][row]} : Bounds();
  }

  /// Without any end that excludes nothing.
  Bounds simplified(Bounds bounds, double trials) const {
    if (range != Range::real && (is_count() ? bounds.lower < 0 : bounds.lower <= 0))
      bounds.lower = -infinity;
    if (bounds.upper >= (range == Range::proportion  ? 1
                         : range == Range::successes ? trials
                                                     : infinity))
      bounds.upper = infinity;
    return bounds;
  }

  /// From the least response to the greatest, both included.
  Bounds bounds_including(double least, double most, double trials) const {
    return simplified(
        is_count() ? Bounds{std::ceil(least) - 1, std::floor(most)} : Bounds{least, most}, trials);
  }

  std::string name;    // of the family
  std::string prefix;  // of its values' names, if it is one of several responses
  Range range;
  std::vector<std::string> categories;  // their names

  Vector y;
  RowList observed;
  Vector extra;  // the trials, a known sd, or something of y that need not be worked out each time
  std::vector<Vector> further_data;            // which a kernel takes after y and `extra`
  std::optional<Index> censoring, truncation;  // where the two ends of each are among those

  Vector weights;  // empty if all are 1
};

}  // namespace fmala::detail
