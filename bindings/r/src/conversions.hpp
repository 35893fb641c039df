#pragma once

// The core's headers come first, since R's define macros with everyday names.
#include "common/background.hpp"
#include "common/settings.hpp"
// Then R's.
#include <Rcpp/Lightest>

// Between R's values and the core's. All text is UTF-8.
namespace fmala::bindings {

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

/// Each column is a list, as R/columns.R makes it.
inline formula::Frame frame_of(const Rcpp::List& columns, const std::string& source) {
  using Type = formula::Column::Type;
  static const std::map<std::string, Type> types{{"number", Type::number},
                                                 {"text", Type::text},
                                                 {"factor", Type::factor},
                                                 {"time", Type::time},
                                                 {"matrix", Type::matrix}};
  std::vector<formula::Column> all;
  for (const Rcpp::List own : columns) {
    const std::vector<double> codes = doubles_of(own["codes"]);
    all.push_back({.name = own["name"],
                   .type = types.at(own["type"]),
                   .values = doubles_of(own["values"]),
                   .levels = texts_of(own["levels"]),
                   .codes = {codes.begin(), codes.end()},
                   .zones = doubles_of(own["zones"]),
                   .width = Rcpp::as<std::size_t>(own["width"])});
  }
  return {std::move(all), source};
}

inline Settings settings_of(const Rcpp::List& given) {
  const auto whole = [&](const char* name) {
    return static_cast<Index>(Rcpp::as<double>(given[name]));
  };
  const auto optional = [&](const char* name) {
    return Rf_isNull(given[name]) ? std::nullopt : std::optional(whole(name));
  };
  return {given["sampler"],  whole("chains"), optional("warmup"),
          optional("draws"), whole("thin"),   static_cast<std::uint64_t>(whole("seed")),
          whole("threads")};
}

inline Rcpp::List to_r(const std::vector<formula::DesignColumn>& columns) {
  Rcpp::List all(columns.size());
  for (std::size_t k = 0; k < columns.size(); ++k) {
    std::vector<std::string> variables, levels;
    for (const formula::DesignColumn::Part& part : columns[k].parts) {
      variables.push_back(part.variable);
      levels.push_back(part.level);
    }
    all[static_cast<Index>(k)] = Rcpp::List::create(
        Rcpp::Named("name") = to_r(columns[k].name), Rcpp::Named("variables") = to_r(variables),
        Rcpp::Named("levels") = to_r(levels), Rcpp::Named("origin") = columns[k].origin);
  }
  return all;
}

inline Rcpp::List to_r(const formula::PredictorLayout& predictor) {
  using Rcpp::Named;
  Rcpp::List groups;
  for (const formula::GroupLayout& own : predictor.groups) {
    groups.push_back(Rcpp::List::create(
        Named("name") = to_r(own.name), Named("levels") = to_r(own.levels),
        Named("columns") = to_r(own.columns), Named("correlated") = own.correlated,
        Named("first_sd") = own.first_sd, Named("first_effect") = own.first_effect));
  }
  return Rcpp::List::create(Named("prefix") = to_r(predictor.prefix),
                            Named("coefficients") = to_r(predictor.coefficients),
                            Named("groups") = groups);
}

}  // namespace fmala::bindings
