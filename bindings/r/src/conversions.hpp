#pragma once

// The core's headers come first, since R's define macros with everyday names.
#include "common/background.hpp"
#include "common/settings.hpp"
#include "foreign/outcome.hpp"
#include "foreign/stan_library.hpp"
// Then R's.
#include <Rcpp/Lightest>

// Between R's values and the core's. All text is UTF-8.
namespace fmala::bindings {

template <class T>
SEXP pointer_to(T value) {
  return Rcpp::XPtr<T>(new T(std::move(value)));
}

inline std::vector<std::string> texts_of(SEXP texts) {
  return Rf_isNull(texts) ? std::vector<std::string>() : Rcpp::as<std::vector<std::string>>(texts);
}

inline std::vector<double> doubles_of(SEXP numbers) {
  return Rf_isNull(numbers) ? std::vector<double>() : Rcpp::as<std::vector<double>>(numbers);
}

inline Rcpp::CharacterVector to_r(const std::vector<std::string>& texts) {
  Rcpp::CharacterVector all(texts.size());
  for (std::size_t k = 0; k < texts.size(); ++k)
    SET_STRING_ELT(all, static_cast<R_xlen_t>(k), Rf_mkCharCE(texts[k].c_str(), CE_UTF8));
  return all;
}

inline Rcpp::CharacterVector to_r(const std::string& text) { return to_r(std::vector{text}); }

/// If R runs out of memory, this throws, so that the caller's own memory is freed.
inline Rcpp::RObject allocate(SEXPTYPE type, Index size) {
  std::pair<SEXPTYPE, Index> wanted(type, size);
  return Rcpp::unwindProtect(
      [](void* given) {
        const auto* const own = static_cast<std::pair<SEXPTYPE, Index>*>(given);
        return Rf_allocVector(own->first, own->second);
      },
      &wanted);
}

/// So many of its columns, from the `first` on. NaN becomes NA.
inline Rcpp::RObject to_r(const Matrix& matrix, Index first, Index columns) {
  if (first < 0 || columns < 0 || first + columns > matrix.cols())
    throw std::out_of_range("there are no such draws");
  Rcpp::RObject all = allocate(REALSXP, matrix.rows() * columns);
  const double* const from = matrix.data() + first * matrix.rows();
  std::transform(from, from + matrix.rows() * columns, REAL(all),
                 [](double v) { return std::isnan(v) ? NA_REAL : v; });
  all.attr("dim") = Rcpp::IntegerVector{static_cast<int>(matrix.rows()), static_cast<int>(columns)};
  return all;
}

inline Rcpp::RObject to_r(const Matrix& matrix) { return to_r(matrix, 0, matrix.cols()); }

/// It is a list, as R/columns.R makes it.
inline formula::Column column_of(const Rcpp::List& own) {
  const std::vector<double> codes = doubles_of(own["codes"]);
  std::vector<std::pair<std::string, std::vector<double>>> contrasts;
  if (own.containsElementNamed("contrasts")) {
    const Rcpp::List given = own["contrasts"];
    for (const std::string& name : texts_of(given.names()))
      contrasts.emplace_back(name, doubles_of(given[std::ssize(contrasts)]));
  }
  return typed({.name = own["name"],
                .values = doubles_of(own["values"]),
                .levels = texts_of(own["levels"]),
                .codes = {codes.begin(), codes.end()},
                .zones = doubles_of(own["zones"]),
                .width = Rcpp::as<std::size_t>(own["width"]),
                .contrasts = std::move(contrasts)},
               own["type"]);
}

inline formula::Frame frame_of(const Rcpp::List& columns, const std::string& source) {
  std::vector<formula::Column> all;
  for (const Rcpp::List own : columns) all.push_back(column_of(own));
  return {std::move(all), source};
}

inline Rcpp::List to_r(const formula::Column& column) {
  using Rcpp::Named;
  return Rcpp::List::create(
      Named("values") = column.values, Named("levels") = to_r(column.levels),
      Named("codes") = std::vector<double>(column.codes.begin(), column.codes.end()));
}

/// It is a list, as R/graph.R makes it.
inline hosts::Adjacency adjacency_of(const Rcpp::List& own) {
  const std::vector<double> shape = doubles_of(own["shape"]), rows = doubles_of(own["rows"]),
                            columns = doubles_of(own["columns"]);
  return {static_cast<std::size_t>(shape.at(0)),
          static_cast<std::size_t>(shape.at(1)),
          {rows.begin(), rows.end()},
          {columns.begin(), columns.end()},
          doubles_of(own["values"]),
          texts_of(own["row_names"]),
          texts_of(own["column_names"]),
          true};
}

/// Their texts, with an attribute for their remedies.
inline Rcpp::CharacterVector to_r(const std::vector<Warning>& warnings) {
  std::vector<std::string> texts, remedies;
  for (const Warning& warning : warnings) {
    texts.push_back(warning.text());
    remedies.push_back(warning.remedy);
  }
  Rcpp::CharacterVector all = to_r(texts);
  all.attr("remedies") = to_r(remedies);
  return all;
}

inline Settings settings_of(const Rcpp::List& given) {
  const auto whole = [&](const char* name) {
    return static_cast<Index>(Rcpp::as<double>(given[name]));
  };
  const auto optional = [&](const char* name) {
    return Rf_isNull(given[name]) ? std::nullopt : std::optional(whole(name));
  };
  return {given["sampler"],  whole("chains"),         optional("warmup"),
          optional("draws"), whole("thin"),           static_cast<std::uint64_t>(whole("seed")),
          whole("threads"),  texts_of(given["moves"])};
}

inline Rcpp::List to_r(const std::vector<hosts::LabelledColumn>& columns) {
  using Rcpp::Named;
  Rcpp::List all(columns.size());
  for (std::size_t k = 0; k < columns.size(); ++k) {
    std::vector<std::string> variables, levels;
    for (const formula::DesignColumn::Part& part : columns[k].column.parts) {
      variables.push_back(part.variable);
      levels.push_back(part.level);
    }
    all[static_cast<Index>(k)] = Rcpp::List::create(
        Named("prefix") = to_r(columns[k].prefix), Named("name") = to_r(columns[k].column.name),
        Named("variables") = to_r(variables), Named("levels") = to_r(levels));
  }
  return all;
}

inline Rcpp::List to_r(const hosts::FamilyDescription& family) {
  using Rcpp::Named;
  Rcpp::List links;
  for (const auto& [parameter, link] : family.links) links.push_back(to_r(link), parameter);
  return Rcpp::List::create(
      Named("name") = to_r(family.name), Named("has_trials") = family.has_trials,
      Named("is_ordinal") = family.is_ordinal, Named("is_categorical") = family.is_categorical,
      Named("links") = links);
}

}  // namespace fmala::bindings
