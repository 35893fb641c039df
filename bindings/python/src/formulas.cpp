// fmala::formula, as Python sees it.
#include "interpreter.hpp"
#include "text/words.hpp"

namespace fmala::bindings {
namespace {

using formula::Column;
using formula::Frame;
using formula::Model;
using formula::Monitor;
using formula::Result;
using Texts = std::vector<std::string>;
using Codes = nb::ndarray<const std::ptrdiff_t, nb::c_contig, nb::device::cpu>;

template <class Array>
auto copy_of(const std::optional<Array>& array) {
  using Items = std::vector<std::remove_const_t<typename Array::Scalar>>;
  return array ? Items(array->data(), array->data() + array->size()) : Items();
}

void define_frames(nb::module_& module) {
  nb::class_<Column>(module, "Column")
      .def(
          "__init__",
          [](Column* self, std::string name, const std::string& type,
             const std::optional<Numbers>& values, Texts levels, const std::optional<Codes>& codes,
             const std::optional<Numbers>& zones) {
            new (self) Column(typed({std::move(name),
                                     {},
                                     copy_of(values),
                                     std::move(levels),
                                     copy_of(codes),
                                     copy_of(zones)},
                                    type));
          },
          nb::arg("name"), nb::arg("kind") = "unread", nb::arg("values") = nb::none(),
          nb::arg("levels") = Texts(), nb::arg("codes") = nb::none(), nb::arg("zones") = nb::none())
      .def_ro("name", &Column::name)
      .def("parts", [](const Column& self) {
        return nb::make_tuple(type_of(self), self.values, self.levels, self.codes, self.zones);
      });
  nb::class_<Frame>(module, "Frame").def(nb::init<std::vector<Column>, std::string>());
  nb::class_<formula::ColumnUse>(module, "ColumnUse")
      .def_ro("name", &formula::ColumnUse::name)
      .def_ro("as_levels", &formula::ColumnUse::as_levels)
      .def_ro("as_areas", &formula::ColumnUse::as_areas)
      .def_ro("on_right", &formula::ColumnUse::on_right)
      .def_ro("as_trials", &formula::ColumnUse::as_trials);
  module.def("columns_used", [](const std::string& text, const Texts& names) {
    return formula::columns_used({text}, names);
  });
  module.def("find_name", text::find_name);
  module.def("graph_of", [](std::pair<std::size_t, std::size_t> shape, const Codes& rows,
                            const Codes& columns, const Numbers& values, Texts row_names,
                            Texts column_names, const Column& areas) {
    hosts::Graph graph = hosts::graph_of({shape.first,
                                          shape.second,
                                          {rows.data(), rows.data() + rows.size()},
                                          {columns.data(), columns.data() + columns.size()},
                                          {values.data(), values.data() + values.size()},
                                          std::move(row_names),
                                          std::move(column_names)},
                                         areas);
    return std::pair(std::move(graph.pairs), std::move(graph.warnings));
  });
}

/// Each term (varying | by): its name, its levels, its columns' names and its first effect's place.
nb::list groups_of(const Model& model) {
  nb::list groups;
  for (const formula::PredictorLayout& predictor : model.layout()) {
    for (const formula::GroupLayout& group : predictor.groups) {
      Texts columns;
      for (const formula::DesignColumn& column : group.columns) columns.push_back(column.name);
      groups.append(
          nb::make_tuple(predictor.prefix + group.name, group.levels, columns, group.first_effect));
    }
  }
  return groups;
}

/// Each one's name, its labels and its first value's place.
nb::list arrays_in(const Model& model) {
  nb::list arrays;
  for (const hosts::Array& own : hosts::arrays_of(model))
    arrays.append(nb::make_tuple(own.name, own.labels, own.first));
  return arrays;
}

void define_models(nb::module_& module) {
  nb::class_<Warning>(module, "Warning")
      .def_ro("remedy", &Warning::remedy)
      .def_prop_ro("text", &Warning::text);
  nb::class_<Model>(module, "Model")
      .def(
          "__init__",
          [](Model* self, const std::string& text, const std::string& family, const Texts& priors,
             const Frame& frame, const std::optional<Frame>& graph,
             const std::map<std::string, Frame>& data2, bool prior_only, bool all_rows,
             const nb::callable& progress) {
            new (self) Model(without_gil(progress, [&](const Monitor& monitor) {
              return Model({text, family, priors, graph, false, {}, prior_only, data2, all_rows},
                           frame, monitor);
            }));
          },
          nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg().none(), nb::arg(), nb::arg(),
          nb::arg(), nb::arg())
      .def_prop_ro("formula", [](const Model& self) { return self.specification().formula; })
      .def_prop_ro("family", [](const Model& self) { return self.specification().family; })
      .def_prop_ro("columns", [](const Model& self) { return self.frame().names(); })
      .def_prop_ro("notes", &Model::notes)
      .def_prop_ro("warnings", &Model::warnings_in_parts)
      .def_prop_ro("responses", hosts::response_names)
      .def_prop_ro("categories",
                   [](const Model& self) {
                     return hosts::describe_family(self, hosts::response_names(self)[0]).categories;
                   })
      .def_prop_ro("matches_levels_as_text", hosts::matches_levels_as_text)
      .def("arrays", arrays_in)
      .def("describe", &Model::describe)
      .def("priors", &Model::priors)
      .def("groups", groups_of)
      .def("observed_rows", &Model::observed_rows)
      .def("response",
           [](const Model& self, const std::string& name) {
             const hosts::ResponseColumns own = hosts::response_of(self, name);
             return nb::make_tuple(own.rows, own.values, own.is_censored());
           })
      .def("table", [](const Model& self) { return self.frame().columns(); })
      .def("sample", [](const Model& self, const Settings& settings, const nb::callable& progress) {
        return without_gil(
            progress, [&](const Monitor& monitor) { return fit_model(self, settings, monitor); });
      });
}

/// Of the first `rows` values: their names, and the numbers.
nb::tuple summary_of(const Result& self, Index rows) {
  const Summary some{
      {self.summary.rows.begin(),
       self.summary.rows.begin() + std::clamp<Index>(rows, 0, std::ssize(self.summary.rows))},
      {}};
  nb::list names;
  for (const Statistics& row : some.rows) names.append(row.name);
  return nb::make_tuple(names, to_numpy(numbers_of(some)));
}

void define_results(nb::module_& module) {
  nb::class_<Result>(module, "Result")
      .def_ro("sampler", &Result::sampler)
      .def_ro("plan", &Result::plan)
      .def_rw("notes", &Result::notes)
      .def_rw("layout", &Result::layout)
      .def_ro("chains", &Result::chains)
      .def_ro("names", &Result::names)
      .def_ro("figures", &Result::figures)
      .def_prop_ro("parameters", count_parameters)
      .def_prop_ro("values", [](const Result& self) { return self.summary.rows.size(); })
      .def_prop_ro("warnings",
                   [](const Result& self) { return hosts::warnings_in_parts(self.summary); })
      .def_prop_ro("has_model", [](const Result& self) { return self.posterior.has_value(); })
      .def_prop_ro("model", [](const Result& self) { return posterior_of(self).model(); })
      .def_prop_ro("whole_names", [](const Result& self) { return posterior_of(self).names(); })
      .def("draws", [](const Result& self, Index first,
                       Index columns) { return to_numpy(self.draws, first, columns); })
      .def("whole_draws",
           [](const Result& self, Index first, Index columns) {
             return to_numpy(posterior_of(self).draws(), first, columns);
           })
      .def("summary", summary_of)
      .def("complete_summary",
           [](Result& self, Index threads, const nb::callable& progress) {
             without_gil(progress,
                         [&](const Monitor& monitor) { self.complete_summary(threads, monitor); });
           })
      .def("diagnostics", &Result::diagnostics)
      .def("sampler_statistics",
           [](const Result& self) { return to_numpy(self.sampler_statistics); })
      .def("to_bytes",
           [](const Result& self) {
             const std::string all = self.bytes();
             return nb::bytes(all.data(), all.size());
           })
      .def_static("from_bytes", [](const nb::bytes& all, const std::string& source,
                                   const nb::callable& progress) {
        const std::string_view view(all.c_str(), all.size());
        return without_gil(progress, [&](const Monitor& monitor) {
          return Result::from_bytes(view, source, monitor);
        });
      });
}

}  // namespace

void define_formulas(nb::module_& module) {
  define_frames(module);
  define_models(module);
  define_results(module);
}

}  // namespace fmala::bindings
