#include "common/columns.hpp"
#include "common/disease_model.hpp"
#include "plain_models.hpp"

namespace {

using fmala::Index;
using fmala::Vector;

Vector column_of(const std::string& file, const std::string& name) {
  const auto table = fmala::tables::Table::read(file);
  return example::to_vector(table.numbers(table.find(name)));
}

std::vector<fmala::Edge> edges_beside(const std::string& file) {
  const auto pairs = fmala::tables::Table::read(file.substr(0, file.rfind('.')) + "_edges.csv");
  const std::array ends{pairs.numbers(0), pairs.numbers(1)};
  std::vector<fmala::Edge> edges(pairs.rows());
  for (std::size_t k = 0; k < edges.size(); ++k)
    edges[k] = fmala::Edge(ends[0][k] - 1, ends[1][k] - 1);
  return edges;
}

plain::DiseaseMap map_in(const std::string& file, std::optional<std::array<double, 2>> given = {}) {
  return {column_of(file, "events"), column_of(file, "exposure"), edges_beside(file), given};
}

auto as_terms(const plain::DiseaseMap& map) {
  return disease::model(
             {map.cases, map.exposure, fmala::SparsePattern(map.cases.size(), map.edges)})
      .field(example::to_vector({(*map.given)[0], (*map.given)[1]}));
}

auto as_terms(const plain::PoissonGrid& grid) {
  fmala::Unknowns u;
  const auto x = u.add("x", grid.counts.size());
  const auto level = u.add("level");
  return fmala::sum_of_terms(
      u, fmala::edges(x, grid.edges, [](auto a, auto b) { return -5.0 * square(a - b); }),
      fmala::term::each(
          [](auto a, auto b, auto y) { return y * (a + b) - exp(a + b) - 0.05 * a * a; }, x, level,
          grid.counts),
      fmala::term::each([](auto b) { return -b * b / 50.0; }, level));
}

/// No entry of the precision is zero, and its condition number is about 35.
plain::DenseGaussian dense_gaussian(Index d) {
  plain::DenseGaussian gaussian{fmala::Matrix(d, d)};
  for (Index j = 0; j < d; ++j) {
    for (Index i = 0; i < d; ++i)
      gaussian.precision(i, j) = 1 / static_cast<double>(1 + std::abs(i - j));
  }
  return gaussian;
}

}  // namespace

int main(int argc, char** argv) {
  fmala::command::Program program("plain", "Samples a model that is written as one plain density.",
                                  {"auto"}, "auto", {});
  std::string file;
  std::string name = "schools";
  std::string form = "gradient";
  Index dimension = 2000;
  program.add("--data", file, "The model's table");
  program.add("--dimension", dimension, "Of the dense Gaussian");
  program.add("--model", name, "Which",
              {"path", "volatility", "disease", "fixed-map", "grid", "radon", "schools", "dense"});
  program.add("--form", form,
              "terms is for fixed-map and grid; unsearched is the gradient without the search",
              {"gradient", "loops", "terms", "unsearched"});
  return program.main(argc, argv, [&] {
    const auto column = [&](std::size_t k) {
      const auto table = fmala::tables::Table::read(file);
      return example::to_vector(table.numbers(std::min(k, table.names().size() - 1)));
    };
    const auto run = [&](const auto& target, Index leading) {
      fmala::Options options = program.options(leading, target.dimension());
      options.find_structure = form != "unsearched";
      program.report(fmala::sample(target, options));
    };
    const auto run_form = [&](const auto& model, Index leading) {
      if constexpr (requires { as_terms(model); }) {
        if (form == "terms") return run(as_terms(model), leading);
      }
      form == "loops" ? run(plain::by_autodiff(model), leading) : run(model, leading);
    };
    if (name == "path") run_form(plain::Volatility{column(1), {{-0.4, 0.987, 0.13}}}, 0);
    if (name == "volatility") run_form(plain::Volatility{column(1)}, 3);
    if (name == "disease") run_form(map_in(file), 2);
    if (name == "fixed-map") run_form(map_in(file, {{-6.6, 2.0}}), 0);
    if (name == "grid")
      run_form(plain::PoissonGrid{column_of(file, "events"), edges_beside(file)}, 0);
    if (name == "schools") run_form(plain::Schools{}, 10);
    if (name == "dense") run(dense_gaussian(dimension), 0);
    if (name != "radon") return;
    const Vector numbers = column(2);
    std::vector<int> county;
    for (const double number : numbers) county.push_back(static_cast<int>(number) - 1);
    run_form(plain::Radon(column(0), column(1), county), 5);
  });
}
