#pragma once

#include <fmala/core/types.hpp>
#include <iostream>

#include "program/program.hpp"
#include "tables/table.hpp"

// From a table to the vectors and matrices of a model.
namespace example {

using namespace fmala::tables;
using fmala::command::Program;

inline fmala::Vector to_vector(const std::vector<double>& values) {
  fmala::Vector vector(std::ssize(values));
  std::copy(values.begin(), values.end(), vector.data());
  return vector;
}

inline void note(const Table& table, const std::string& text) {
  std::cerr << "note: " << table.source() << ": " << text << '\n';
}

inline Table read_table(const std::string& path, const std::string& expected) {
  Table table = Table::read(path, expected);
  for (const std::string& text : table.notes()) note(table, text);
  return table;
}

/// The columns that a program may use without being told to.
inline std::vector<std::size_t> data_columns(Program& program, const Table& table) {
  std::vector<std::size_t> columns = table.data_columns();
  const auto is_money = [&](std::size_t k) { return table.is_money(k); };
  if (program.resumes_plain_reading()) std::erase_if(columns, is_money);
  if (std::any_of(columns.begin(), columns.end(), is_money)) program.label_reading("money");
  return columns;
}

/// A column of ones, then the given columns.
inline fmala::Matrix design_matrix(const Table& table, const std::vector<std::size_t>& columns) {
  fmala::Matrix design(table.rows(), columns.size() + 1);
  std::fill_n(design.data(), design.rows(), 1.0);
  fmala::Index next = 1;
  for (const std::size_t column : columns) {
    const std::vector<double> values = table.numbers(column);
    std::copy(values.begin(), values.end(), &design(0, next++));
  }
  return design;
}

/// The named columns; with no names, every data column but the response and those in `ignored`.
inline std::vector<std::size_t> predictors(Program& program, const Table& table,
                                           const std::vector<std::string>& names,
                                           std::size_t response,
                                           const std::vector<std::string>& ignored = {}) {
  std::vector<std::size_t> columns;
  columns.reserve(names.size());
  for (const std::string& name : names) columns.push_back(table.find(name));
  if (names.empty()) {
    columns = data_columns(program, table);
    std::erase_if(columns, [&](std::size_t k) {
      return k == response ||
             std::count(ignored.begin(), ignored.end(), lower_case(table.names()[k])) > 0;
    });
  }
  std::cout << "beta[1] is the intercept";
  int index = 1;
  for (const std::size_t column : columns)
    std::cout << ", [" << ++index << "] " << table.names()[column];
  for (std::size_t k = 0; k < table.names().size() && names.empty(); ++k) {
    if (k != response && std::count(columns.begin(), columns.end(), k) == 0)
      std::cout << "; not used: " << table.names()[k];
  }
  std::cout << '\n';
  return columns;
}

}  // namespace example
