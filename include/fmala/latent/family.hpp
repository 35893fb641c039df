#pragma once

#include "fmala/latent/assembly/row_tails.hpp"

namespace fmala::latent {

/// A response and its distribution, from one of the functions in families/ or from `family`. A
/// response that is NaN is missing.
class Family {
 public:
  /// For the library's use.
  Family(detail::Likelihood likelihood) : likelihood_(std::move(likelihood)) {}
  const detail::Likelihood& likelihood() const { return likelihood_; }
  detail::Likelihood release() { return std::move(likelihood_); }

 private:
  detail::Likelihood likelihood_;
};

/// A further predictor of your own family. The Model gives it its components.
struct Predicted {
  std::string name;
};

/// A further number for each row.
struct RowData {
  std::string name;
  Column values;
};

/// Your own family. `log_likelihood` is a generic lambda, as in `sum_of_terms`, of (eta, y) or of
/// (eta, y, theta), where theta is a Vector of the hyperparameters. Each `Predicted` adds an
/// argument after eta, and each `RowData` one after y.
template <class LogLikelihood, class... Further>
Family family(const Column& y, LogLikelihood log_likelihood,
              std::vector<Hyperparameter> hyperparameters = {}, const Further&... further) {
  constexpr int predictors = (1 + ... + int{std::is_same_v<Further, Predicted>});
  constexpr int data = (1 + ... + int{std::is_same_v<Further, RowData>});
  static_assert(predictors + data == 2 + sizeof...(Further),
                "after the hyperparameters, give only Predicted and RowData");
  static_assert(data < detail::most_row_data, "a family has at most seven further data");
  detail::Likelihood own("custom", y.values, detail::Range::unknown);
  own.hyperparameters = std::move(hyperparameters);
  [[maybe_unused]] const auto add = [&]<class Kind>(const Kind& given) {
    if constexpr (std::is_same_v<Kind, Predicted>) {
      own.predictable.push_back({given.name, Link::identity});
    } else {
      own.require_of(
          "'" + given.name + "'", given.values.values, [](double /*value*/) { return true; },
          "finite");
      own.further_data.push_back(given.values.values);
    }
  };
  (add(further), ...);
  own.kernel = [log_likelihood](const Vector& theta, detail::Rows rows) {
    std::copy(rows.data.begin() + 2, rows.data.end(), rows.data.begin() + 1);  // it has no `extra`
    detail::differentiate<predictors, data>(
        [&](auto... arguments) {
          if constexpr (requires { log_likelihood(arguments..., theta); }) {
            return log_likelihood(arguments..., theta);
          } else {
            return log_likelihood(arguments...);
          }
        },
        rows);
  };
  return own;
}

}  // namespace fmala::latent
