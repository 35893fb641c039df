#pragma once

#include "common/series.hpp"

// From a file of returns or prices to a series of returns.
namespace volatility {

struct Source {
  std::string file, column;
  bool prices = false;
  bool zeros_as_missing = false;
};

struct Returns {
  fmala::Vector values;  // NaN for a day with no observation
  std::vector<double> days{};
  std::vector<std::size_t> lines{};
};

/// The column asked for; else the only one with data; else the only one that is named like what is
/// wanted, or that is money if and only if prices are.
inline std::size_t choose_column(const fmala::tables::Table& table, const Source& source,
                                 fmala::command::Program& program) {
  if (!source.column.empty()) return table.find(source.column);
  const std::vector<std::size_t> columns = example::data_columns(program, table);
  std::vector<std::size_t> named;
  std::vector<std::size_t> of_the_kind;
  for (const std::size_t k : columns) {
    const bool money = table.is_money(k);
    if (fmala::text::lower_case(table.names()[k]).find(source.prices ? "price" : "return") !=
        std::string::npos)
      named.push_back(k);
    if (money == source.prices) of_the_kind.push_back(k);
  }
  for (const auto& choice : {columns, named, of_the_kind}) {
    if (choice.size() == 1) return choice[0];
  }
  throw std::runtime_error(source.file + ": choose a column with --column" + table.list_columns());
}

inline Returns read_returns(const Source& source, fmala::command::Program& program,
                            const example::SeriesOptions& series) {
  const fmala::tables::Table table = example::read_table(source.file, source.column);
  const std::size_t column = choose_column(table, source, program);
  std::vector<double> values = table.numbers(column, fmala::tables::Missing::allow);
  for (std::size_t t = 0; t < values.size(); ++t) {
    if (source.prices && values[t] <= 0) table.reject(t, column, "is not a positive price");
    if (!source.prices && std::abs(values[t]) > 1e100)
      table.reject(t, column, "is too large for a return");
  }
  const example::TimeOrder order = series.order(table);
  values = example::in_order(values, order);
  Returns returns{{}, order.days, example::in_order(table.lines(), order)};
  if (source.prices) {
    for (std::size_t t = 0; t + 1 < values.size(); ++t)
      values[t] = 100 * (std::log(values[t + 1]) - std::log(values[t]));
    values.pop_back();
    returns.lines.erase(returns.lines.begin());
    if (!returns.days.empty()) returns.days.erase(returns.days.begin());
  }
  if (source.zeros_as_missing) std::replace(values.begin(), values.end(), 0.0, double{NAN});
  const auto tally = [&](auto test) { return std::count_if(values.begin(), values.end(), test); };
  const auto rises = tally([](double y) { return y > 0; });
  const auto falls = tally([](double y) { return y < 0; });
  if (rises + falls == 0)
    throw std::runtime_error(
        source.file +
        ": there is no return other than 0 or missing, so there is no volatility to estimate");
  if (falls == 0 && rises > 20 && !source.prices)
    std::cerr << "note: no return is negative; if these are prices, add --prices\n";
  std::cout << values.size() << " returns from the column '" << table.names()[column] << "', "
            << tally([](double y) { return std::isnan(y); }) << " of them missing\n";
  returns.values = example::to_vector(values);
  return returns;
}

}  // namespace volatility
