#pragma once

#include <fmala/diagnostics/summary.hpp>

// The folder hosts/ has what the command and the packages need of the formula layer beyond its
// public headers. It is not installed, and may change with them.
namespace fmala::formula::hosts {

/// A file of an earlier release has each one whole, as its problem.
std::vector<Warning> warnings_in_parts(const Summary& summary);

/// With the remedies that name nothing of C++.
std::vector<std::string> plain_warnings(const Summary& summary);

/// What any error means to one who does not write C++. An option's name is as `spelled` gives it.
std::string plain_message(const std::exception& error,
                          std::string (*spelled)(const std::string& option) = nullptr);

}  // namespace fmala::formula::hosts
