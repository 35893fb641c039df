// What is asked of a fit afterwards: predictions, effects and cross-validation.
#include "interpreter.hpp"

namespace fmala::bindings {
namespace {

using formula::Column;
using formula::Frame;
using formula::Model;
using formula::Monitor;
using formula::Result;
using Texts = std::vector<std::string>;

/// What a call asks of some rows of a fit. Python keeps the fit and the frame alive meanwhile.
struct Query {
  const formula::Posterior& posterior;
  hosts::Rows rows;
  formula::detail::Question question;
  Index threads;
};

nb::tuple tuple_of(hosts::Answer answer) {
  return nb::make_tuple(to_numpy(std::move(answer.values)), answer.notes, answer.warnings,
                        answer.categories);
}

nb::tuple tuple_of(formula::CrossValidation found, const std::vector<Index>& folds = {}) {
  return nb::make_tuple(found.elpd.estimate, found.elpd.se, found.p.estimate,
                        to_numpy(std::move(found.pointwise)), found.warnings, folds);
}

void make_query(Query* self, const Result& result, const Frame* rows, const std::string& kind,
                const std::optional<std::string>& listed, Texts kept_columns, std::string response,
                std::string parameter, std::vector<double> times, bool per_trial,
                std::optional<std::uint64_t> seed, Index threads) {
  new (self) Query{
      posterior_of(result),
      {rows, {!listed, listed.value_or(""), std::move(kept_columns)}, true, std::move(response)},
      {hosts::kind_named(kind), seed, std::move(parameter), per_trial, std::move(times)},
      threads};
}

/// The draws, or with `probabilities` their summaries.
nb::tuple predict(const Query& own, const std::optional<std::vector<double>>& probabilities,
                  const nb::callable& progress) {
  return tuple_of(without_gil(progress, [&](const Monitor& monitor) {
    return hosts::predict(own.posterior, own.rows, own.question, probabilities, own.threads,
                          monitor);
  }));
}

nb::tuple average(const Query& own, std::vector<Index> groups, std::vector<double> weights,
                  bool sums, const Frame* baseline, double per, const nb::callable& progress) {
  const hosts::Averaging averaging{std::move(groups), std::move(weights), sums, baseline, per};
  return tuple_of(without_gil(progress, [&](const Monitor& monitor) {
    return hosts::average(own.posterior, own.rows, own.question, averaging, monitor);
  }));
}

nb::tuple log_likelihood(const Query& own, const nb::callable& progress) {
  return tuple_of(without_gil(progress, [&](const Monitor& monitor) {
    return hosts::log_likelihood(own.posterior, own.rows, own.threads, monitor);
  }));
}

std::vector<double> quantile_residuals(const Query& own, const nb::callable& progress) {
  return without_gil(progress, [&](const Monitor& monitor) {
    return hosts::quantile_residuals(own.posterior, own.rows.response, own.question.seed.value(),
                                     monitor);
  });
}

Table explained_variance(const Query& own, const nb::callable& progress) {
  return to_numpy(without_gil(progress, [&](const Monitor& monitor) {
    return hosts::explained_variance(own.posterior, own.rows, monitor);
  }));
}

/// Its figure, the time's name, whether that holds dates, and the new times' columns.
nb::tuple forecast(const Query& own, const nb::callable& progress) {
  const hosts::Forecast found = without_gil(progress, [&](const Monitor& monitor) {
    return hosts::forecast(own.posterior, own.rows, monitor);
  });
  return nb::make_tuple(
      found.svg(), found.time.label, found.time.dates,
      std::vector{found.times, found.mean, found.mean_q05, found.mean_q95, found.q05, found.q95});
}

nb::tuple loo(const Query& own, bool refits, const nb::callable& progress) {
  return tuple_of(without_gil(progress, [&](const Monitor& monitor) {
    return refits ? hosts::loo_with_refits(own.posterior, own.threads, monitor)
                  : own.posterior.loo(own.threads, monitor);
  }));
}

nb::tuple kfold(const Query& own, const std::string& kind, Index count, std::vector<double> key,
                const nb::callable& progress) {
  const hosts::Folds folds{hosts::folds_named(kind), count, std::move(key),
                           own.question.seed.value()};
  hosts::FoldScores found = without_gil(progress, [&](const Monitor& monitor) {
    return hosts::kfold(own.posterior, folds, own.threads, monitor);
  });
  return tuple_of(std::move(found.scores), found.folds);
}

nb::tuple hazard_ratios(const Result& result, const std::string& response) {
  hosts::HazardRatios found =
      hosts::hazard_ratios(posterior_of(result).model(), result.draws, response);
  Texts names;
  for (const hosts::LabelledColumn& own : found.columns)
    names.push_back(own.prefix + own.column.name);
  return nb::make_tuple(names, to_numpy(std::move(found.draws)));
}

void define_grids(nb::module_& module) {
  nb::class_<hosts::Values>(module, "Values")
      .def_ro("rows", &hosts::Values::rows)
      .def_ro("numbers", &hosts::Values::numbers);
  nb::class_<hosts::Change>(module, "Change")
      .def_ro("label", &hosts::Change::label)
      .def_ro("before", &hosts::Change::from)
      .def_ro("after", &hosts::Change::to)
      .def_ro("per", &hosts::Change::per);
  module.def("effect_columns", [](const Model& model) {
    const hosts::EffectColumns found = hosts::effect_columns(model);
    return nb::make_tuple(found.all, found.discrete, found.usual);
  });
  module.def("effect_grid", hosts::effect_grid);
  module.def("changes", [](const Column& column, bool is_discrete, bool is_slope) {
    return is_slope ? std::vector{hosts::slope(column, is_discrete)}
                    : hosts::comparisons(column, is_discrete);
  });
}

}  // namespace

void define_predictions(nb::module_& module) {
  using Values = std::vector<double>;
  nb::class_<Query>(module, "Query")
      .def("__init__", make_query, nb::arg(), nb::arg().none(), nb::arg(), nb::arg().none(),
           nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg().none(), nb::arg(),
           nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>())
      .def("predict", predict, nb::arg().none(), nb::arg())
      .def("average", average, nb::arg(), nb::arg(), nb::arg(), nb::arg().none(), nb::arg(),
           nb::arg())
      .def("log_likelihood", log_likelihood)
      .def("quantile_residuals", quantile_residuals)
      .def("explained_variance", explained_variance)
      .def("forecast", forecast)
      .def("loo", loo)
      .def("kfold", kfold);
  nb::class_<hosts::Curve>(module, "Curve")
      .def(nb::init<std::string, Values, Values, Values, Values>());
  module.def("curves_svg", [](const std::vector<hosts::Curve>& curves, const std::string& x,
                              bool dates, const std::string& y, const Texts& levels) {
    return hosts::curves_svg(curves, {.label = x, .dates = dates}, y, levels);
  });
  module.def("hazard_ratios", hazard_ratios);
  module.def("survival_times", hosts::survival_times);
  define_grids(module);
}

}  // namespace fmala::bindings
