#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace fmala::command {

/// Options of the form --name VALUE or --name=VALUE. It needs no library, so that the command
/// builds wherever pip does.
class CommandLine {
 public:
  explicit CommandLine(std::string description) : description_(std::move(description)) {}

  // The value that a variable holds now is its default.
  void add(const std::string& name, std::string& value, const std::string& help,
           const std::vector<std::string>& choices = {});
  void add(const std::string& name, std::vector<std::string>& values, const std::string& help);
  void add(const std::string& name, std::ptrdiff_t& value, const std::string& help);
  void add(const std::string& name, std::uint64_t& value, const std::string& help);
  void add(const std::string& name, double& value, const std::string& help);
  void add(const std::string& name, std::optional<double>& value, const std::string& help);
  void add(const std::string& name, bool& flag, const std::string& help);
  /// An option that may be repeated, and whose values may hold commas.
  void add_each(const std::string& name, std::vector<std::string>& values, const std::string& help);

  /// Whether the user gave the option.
  bool given(const std::string& name) const;

  /// Parses, calls `body`, and turns an exception into a message. Returns the exit status.
  int run(int argc, char** argv, const std::function<int()>& body);

 private:
  struct Option {
    /// A list takes every word up to the next option.
    enum class Takes { nothing, one, one_each_time, list };

    std::string name, usage, help;
    Takes takes;
    std::function<void(const std::string& value)> read;
    bool given = false;
  };

  /// Returns false if the user asked for help.
  bool parse(const std::vector<std::string>& words);
  void print_help(const std::string& program) const;

  std::string description_;
  std::vector<Option> options_;
};

}  // namespace fmala::command
