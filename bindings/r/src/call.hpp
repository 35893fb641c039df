#pragma once

#include "conversions.hpp"

namespace fmala::bindings {

/// One call from R.
struct Call {
  Rcpp::List arguments;
  Rcpp::Function progress;

  SEXP operator[](const char* name) const { return arguments[name]; }
  bool has(const char* name) const {
    return arguments.containsElementNamed(name) && !Rf_isNull((*this)[name]);
  }
  bool flag(const char* name) const { return has(name) && Rcpp::as<bool>((*this)[name]); }
  std::string text(const char* name) const { return Rcpp::as<std::string>((*this)[name]); }
  std::string text_or_none(const char* name) const { return has(name) ? text(name) : ""; }
  /// Empty if they are not given.
  std::vector<double> numbers(const char* name) const {
    return doubles_of(has(name) ? (*this)[name] : R_NilValue);
  }
  std::vector<std::string> texts(const char* name) const {
    return texts_of(has(name) ? (*this)[name] : R_NilValue);
  }
  Index whole(const char* name) const {
    return static_cast<Index>(Rcpp::as<double>((*this)[name]));
  }
  const formula::Result& result() const {
    return *Rcpp::XPtr<formula::Result>((*this)["result"]).checked_get();
  }
  const formula::Posterior& posterior() const { return posterior_of(result()); }
  const formula::Model& model() const { return posterior().model(); }

  template <class Work>
  auto run(const Work& work) const {
    const auto tick = [&](const std::string& phase, double share) {
      // This lets R signal its own interrupt, or its own time limit.
      Rcpp::unwindProtect([](void* /*nothing*/) { return R_CheckUserInterrupt(), R_NilValue; },
                          nullptr);
      progress(phase, share);
    };
    return in_background(tick, work);
  }
};

using Routines = std::map<std::string, SEXP (*)(const Call&)>;

}  // namespace fmala::bindings
