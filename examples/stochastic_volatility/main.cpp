// The volatility of a series of returns. The model is in common/volatility_model.hpp.
#include "common/band_figure.hpp"
#include "common/columns.hpp"
#include "common/program.hpp"
#include "common/volatility_model.hpp"

namespace {

struct Input {
  std::string file, column;
  bool prices = false;
  volatility::Given given;
  bool compare = false;
};

/// The column asked for; else the only one with data, or the only one that is named like returns.
std::size_t choose_column(const example::Table& table, const Input& input) {
  if (!input.column.empty()) return table.find(input.column);
  std::vector<std::size_t> columns = table.data_columns();
  if (columns.size() > 1) {
    std::erase_if(columns, [&](std::size_t k) {
      return example::lower_case(table.names()[k]).find(input.prices ? "price" : "return") ==
             std::string::npos;
    });
  }
  if (columns.size() != 1)
    throw std::runtime_error(input.file + ": choose a column with --column" + table.list_columns());
  return columns[0];
}

/// NaN stands for a day with no observation.
fmala::Vector read_returns(const Input& input) {
  const example::Table table = example::read_table(input.file, input.column);
  const std::size_t column = choose_column(table, input);
  std::vector<double> values = table.numbers(column, example::Missing::allow);
  for (std::size_t t = 0; t < values.size(); ++t) {
    if (input.prices && values[t] <= 0) table.reject(t, column, "is not a positive price");
    if (!input.prices && std::abs(values[t]) > 1e100)
      table.reject(t, column, "is too large for a return");
  }
  if (input.prices) {
    for (std::size_t t = 0; t + 1 < values.size(); ++t)
      values[t] = 100 * (std::log(values[t + 1]) - std::log(values[t]));
    values.pop_back();
  }
  const auto tally = [&](auto test) { return std::count_if(values.begin(), values.end(), test); };
  const auto rises = tally([](double y) { return y > 0; });
  const auto falls = tally([](double y) { return y < 0; });
  if (rises + falls == 0)
    throw std::runtime_error(
        input.file +
        ": there is no return other than 0 or missing, so there is no volatility to estimate");
  if (falls == 0 && rises > 20 && !input.prices)
    std::cerr << "note: no return is negative; if these are prices, add --prices\n";
  std::cout << values.size() << " returns from the column '" << table.names()[column] << "', "
            << tally([](double y) { return std::isnan(y); }) << " of them missing\n";
  return example::to_vector(values);
}

void check(const Input& input) {
  const auto& [mu, phi, sigma] = input.given;
  if (mu && !(std::abs(*mu) < 500))
    throw std::runtime_error("--mu must be a number between -500 and 500");
  if (phi && !(std::abs(*phi) < 1))
    throw std::runtime_error("--phi must lie strictly between -1 and 1");
  if (sigma && !(*sigma > 0 && std::isfinite(*sigma)))
    throw std::runtime_error("--sigma must be positive and finite");
  if (input.file.empty() && (input.prices || !input.column.empty()))
    throw std::runtime_error("--column and --prices need --data");
}

template <class Model>
fmala::Fit sample(const Model& model, const std::string& sampler, const fmala::Options& options) {
  if (sampler == "rwm") return fmala::sample(model, fmala::Rwm{}, options);
  if (sampler == "mala") return fmala::sample(model, fmala::Mala{}, options);
  if (sampler == "matched-mala")
    return fmala::sample(model, fmala::GaussianMatched<fmala::Mala>{}, options);
  if (sampler == "fmala") return fmala::sample(model, fmala::Fmala{}, options);
  if (sampler == "moma") return fmala::sample(model, fmala::Moma{}, options);
  if (sampler == "boma") return fmala::sample(model, fmala::Gboma{}, options);  // every a_i = 1
  if (sampler == "gboma") return fmala::sample(model, fmala::Gboma::gaussian_exact(), options);
  return fmala::sample(model, fmala::GaussianMatched<fmala::Fmala>{}, options);
}

template <class Model>
void analyse(const Model& model, const fmala::Vector& returns, const Input& input,
             const example::Program& program) {
  if (input.compare) {
    std::cout << fmala::compare_samplers(model);
    return;
  }
  const fmala::Options options =
      program.options(model.dimension() - returns.size(), model.dimension());
  const fmala::Summary all = program.report(sample(model, program.sampler(), options));
  const fmala::Panel panel{.title = "Volatility, with its 90% posterior band",
                           .x = {"day"},
                           .y = {.label = "standard deviation of the return", .min = 0}};
  fmala::write_svg(example::path_figure(all, returns.size(), 0.5, panel),
                   program.folder() / "volatility.svg");
}

}  // namespace

int main(int argc, char** argv) {
  example::Program program(
      "volatility",
      "Samples a stochastic volatility model of a series of returns, and draws the volatility.",
      {"matched-fmala", "fmala", "matched-mala", "mala", "rwm", "moma", "boma", "gboma"},
      {.draws = 5000});
  Input input;
  program.add("--data", input.file,
              "A table of returns (CSV, at most 128 MB); simulated if not given");
  program.add("--column", input.column, "The name of its column of returns");
  program.add("--prices", input.prices,
              "The column holds prices; use their log returns in percent");
  program.add("--mu", input.given.mu, "Fix the mean log variance; inferred if not given");
  program.add("--phi", input.given.phi, "Fix the persistence; inferred if not given");
  program.add("--sigma", input.given.sigma,
              "Fix the sd of the shocks to log variance; inferred if not given");
  program.add("--compare", input.compare, "Only compare the samplers, by short pilot runs");

  return program.main(argc, argv, [&] {
    check(input);
    if (input.file.empty())
      std::cout << "2000 returns simulated with mu = -0.4, phi = 0.98, sigma = 0.15\n";
    const fmala::Vector returns =
        input.file.empty() ? volatility::simulate(2000) : read_returns(input);
    const volatility::Data data(returns);
    const auto& [mu, phi, sigma] = input.given;
    if (mu && phi && sigma) {
      analyse(volatility::path(data, *mu, *phi, *sigma), returns, input, program);
    } else {
      analyse(volatility::model(data, input.given), returns, input, program);
    }
  });
}
