#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace CLI {  // NOLINT(readability-identifier-naming): CLI11's
class App;
}

namespace fmala::command {

/// CLI11 behind a small interface, so that it is compiled once and not for every example.
class CommandLine {
 public:
  explicit CommandLine(const std::string& description);
  CommandLine(const CommandLine&) = delete;
  CommandLine& operator=(const CommandLine&) = delete;
  ~CommandLine();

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
  std::unique_ptr<CLI::App> app_;
};

}  // namespace fmala::command
