#pragma once

#include <fmala/latent/family.hpp>

// The registry of families.
namespace fmala::formula::detail {

/// The left side of a formula, in the rows that are fitted.
struct Response {
  std::string name;
  std::vector<double> values;                                     ///< NaN where it is missing
  std::vector<double> trials;                                     ///< empty if there are none
  fmala::detail::RowList observed;                                ///< the rows that have one
  std::vector<double> censoring{}, upper{}, weights{}, errors{};  ///< each empty if it is not given
  std::vector<double> least{}, most{};  ///< the same, for the bounds of truncation
  bool errors_add_to_sigma = false;
  std::vector<std::string> categories{};  ///< the names of the categories 1, 2, ...
  std::vector<std::string> outcomes{};    ///< those of a failure and a success, if they are words
  std::vector<Index> strata{};            ///< empty if there are none
  std::vector<std::string> strata_names{};
  Index new_rows = 0;  ///< so many at the end, from which a family must learn nothing

  Index fitted_rows() const { return std::ssize(values) - new_rows; }
};

struct FamilyKind {
  /// What a response may be. Counts may have an exposure; successes may have trials, or be one of
  /// two words.
  enum class Support {
    real,
    positive,
    not_negative,
    proportion,
    zero_to_one,
    counts,
    successes,
    ordered,
    unordered
  };

  std::string name;
  Support support;
  /// Of a lognormal family it is the identity, as in brms, and eta is the mean of log y.
  latent::Link link;
  latent::Family (*make)(const Response&);
  /// In R, glmmTMB and brms, if they are not just `name`. R's `family` gives the first.
  std::vector<std::string> names_with_link{};

  bool has_categories() const {
    return support == Support::ordered || support == Support::unordered;
  }
  /// Such a family takes its censoring and its delayed entry itself.
  bool is_of_hazards() const { return name == "cox"; }
  bool is_of_logs() const { return link == latent::Link::identity && name.ends_with("lognormal"); }

  /// With its link, and any censoring, truncation, standard errors and weights.
  latent::Family of(const Response& y) const;
};

const std::vector<FamilyKind>& family_kinds();

/// From its name, or a name and a link as in gaussian(log). An unknown one is an error.
FamilyKind find_family(const std::string& text);

/// That text, from another package's name and link.
std::string spell_family(const std::string& name, const std::string& link);

}  // namespace fmala::formula::detail
