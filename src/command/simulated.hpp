#pragma once

#include <string>

// What is fitted if no table is given.
namespace fmala::command {

inline constexpr const char* simulated_formula =
    "cases ~ dose + programme + (1 | clinic) + rw2(month) + seasonal(month, 12)";

/// Six years of monthly counts at twelve clinics, and a seventh to forecast.
std::string simulated_table();

}  // namespace fmala::command
