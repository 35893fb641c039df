#pragma once

#include <fmala/formula.hpp>

// What a host must know of the registries, and of a model's response.
namespace fmala::formula::hosts {

/// Our name for a family of R, glmmTMB or brms. An unknown pair is an Error.
std::string family_named(const std::string& name, const std::string& link);

struct FamilyDescription {
  std::string name;  ///< as R has it
  bool has_trials, is_ordinal, is_categorical;
  /// mu for eta, and then each parameter that may have a predictor, with the name of its link.
  std::vector<std::pair<std::string, std::string>> links;
  std::vector<std::string> categories{};
};

/// Without the categories, or the links of the other parameters, which need a model.
FamilyDescription describe_family(const std::string& name);
FamilyDescription describe_family(const Model& model, const std::string& response = "");

/// What a host needs to translate a formula of its own.
struct Vocabulary {
  std::vector<std::string> curves;  ///< the terms that are of the population, as a coefficient is
  std::vector<std::string> parameters;  ///< of any family, that may have a formula
};
Vocabulary vocabulary();

/// Throws if a call of this name is another package's term, which a host must not evaluate.
void refuse_foreign_term(const std::string& name);

/// In the rows that have a response. Each is empty if the model has none.
struct ResponseColumns {
  std::vector<double> values, trials, censoring;
  std::string digest;  ///< the same for two models only if their log likelihoods can be compared

  std::vector<Index> rows{};  ///< in the frame, from 1

  bool is_censored() const {
    return std::any_of(censoring.begin(), censoring.end(), [](double code) { return code != 0; });
  }
};

std::vector<std::string> response_names(const Model& model);
/// Here and elsewhere, a model of one response needs no name for it.
ResponseColumns response_of(const Model& model, const std::string& response = "");

/// Whether a fit's results have each row's eta.
bool lists_rows(const Model& model);

/// Whether a fit was saved when levels were matched by their printed names. New rows must then be
/// spelled as its host spelled them at the time.
bool matches_levels_as_text(const Model& model);

/// Throws what a Model would, of a table that has these columns and not the one that is used.
void refuse_absent_column(const Specification& specification, const ColumnUse& use,
                          const std::vector<std::string>& columns, const std::string& source);

/// Whether a table's lines that begin with "# " are all comments, as they were for this stored run.
bool comments_hide_rows(const Specification& specification);

}  // namespace fmala::formula::hosts
