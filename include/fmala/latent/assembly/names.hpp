#pragma once

#include "fmala/latent/assembly/field.hpp"
#include "fmala/latent/assembly/hyperparameters.hpp"
#include "fmala/latent/assembly/thresholds.hpp"

namespace fmala::detail {

/// The names of what a model reports, in order.
struct [[FMALA_WIDTH_TAG]] ValueNames {
  const Assembly& a;
  const Hyperparameters& hyper;
  const RowList* row_numbers;  // null if they count from 1
  bool has_rows, has_log_likelihood;

  [[gnu::cold]] std::vector<std::string> all() const {
    const bool is_ordinal = a.likelihoods.first().family().is_ordinal();
    std::vector<std::string> names;
    for (const Coefficients& own : a.coefficients.each) {
      for (Index j = is_ordinal ? 1 : 0; j < own.size(); ++j) names.push_back(own.name(j));
    }
    if (is_ordinal) names.push_back(join({threshold_name, "[1]"}));
    for (const latent::Hyperparameter& h : hyper.list()) names.push_back(h.name);
    for_arrays([&](const std::string& name, Index size, const std::string* labels) {
      const bool renumbered = row_numbers != nullptr && labels == nullptr && name != "log_lik";
      for (Index k = 0; k < size; ++k) {
        const Index number = renumbered ? (*row_numbers)[k] : k + 1;
        names.push_back(join({name, "[", labels != nullptr ? Piece(labels[k]) : number, "]"}));
      }
    });
    return names;
  }

  [[gnu::cold]] std::vector<Index> indices(const std::string& array) const {
    std::vector<Index> found;
    std::string list;
    Index first = a.coefficients.size() + hyper.size();
    for_arrays([&](const std::string& name, Index size, const std::string* /*labels*/) {
      for (Index k = 0; k < size && name == array; ++k) found.push_back(first + k);
      list += (list.empty() ? "" : ", ") + name;
      first += size;
    });
    if (found.empty())
      fail<std::out_of_range>({"fmala::latent: no array is named '", array, "'; there are ", list});
    return found;
  }

 private:
  /// Calls visit(name, size, labels), where labels that count from 1 are null.
  void for_arrays(
      const std::function<void(const std::string&, Index, const std::string*)>& visit) const {
    for (const Stack::Placed& part : a.stack.parts) {
      for (const Part::Array& array : part.arrays)
        visit(array.name, count(array.labels), array.labels.data());
    }
    a.likelihoods.for_predictors([&](const Observations& own, Index j) {
      if (has_rows) visit(own.family().of_predictor(j).prefix + "eta", a.rows(), nullptr);
    });
    if (has_log_likelihood) visit("log_lik", count(a.likelihoods.observed()), nullptr);
  }
};

}  // namespace fmala::detail
