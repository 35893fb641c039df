#pragma once

#include <filesystem>
#include <optional>

#include "formula/syntax.hpp"

namespace fmala::detail {
struct Defaults;
}

namespace fmala::formula::detail {

class Variables;
struct Dates;
struct Summand;

/// The choices in reading a formula and a frame that have differed between releases. These are
/// today's. A stored run goes on under those that it began with: see earlier_release.cpp.
class Conventions {
 public:
  Conventions() = default;
  Conventions(const Conventions&) = delete;
  Conventions& operator=(const Conventions&) = delete;
  virtual ~Conventions() = default;

  /// What marks them in a checkpoint or a saved fit.
  virtual std::string label() const;

  /// Of a sum, from the left. It is at the `top` of the formula, or else inside a term.
  virtual std::vector<Summand> summands(const Node& sum, bool plus, bool top) const;

  /// Whether nothing times z, as in -x * z, is nothing.
  virtual bool empty_product_is_empty() const { return true; }

  /// Whether a factor within an interaction may keep all its levels in place of the intercept.
  virtual bool interaction_replaces_intercept() const { return true; }

  /// Levels that have the same spelling are one.
  virtual std::string spelling(std::string level) const;
  virtual std::string spelling_of_number(double level) const;

  /// Whether times, an ordinal response's categories and a smooth's line are known by what they
  /// are. Otherwise those that print alike are one, and a category that no row has is passed over.
  virtual bool identifies_by_index() const { return true; }

  /// Whether a line of a table that begins with "# " is a comment, even if it could be a row.
  virtual bool comments_hide_rows() const { return false; }

  /// Of two outcomes in sorted order.
  virtual bool first_is_success(const std::string& first, const std::string& second) const;

  /// The rows' dates, if this time or coordinate is on the calendar.
  virtual std::optional<Dates> dates(const Variables& variables, const Node& node) const;

  /// Whether aliased columns are left out, and a model with no meaning is refused.
  virtual bool reviews_design() const { return true; }

  /// Whether a lattice or a season that one chain could not hold in 8 GB is refused.
  virtual bool limits_memory() const { return true; }

  /// Whether the results have every row's eta, however long the table is.
  virtual bool lists_all_rows() const { return false; }

  /// Whether a model whose sweeps are slow begins with fewer of them.
  virtual bool shortens_slow_runs() const { return true; }

  virtual fmala::detail::Defaults default_priors() const;
};

const Conventions& current_conventions();

// The door to those of earlier releases.

/// Null if no release has this label.
const Conventions* conventions_labelled(std::string_view label);

/// Today's, if the folder holds no run.
const Conventions& conventions_of_run(const std::filesystem::path& folder);

}  // namespace fmala::formula::detail
