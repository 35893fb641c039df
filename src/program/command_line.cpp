#include "program/command_line.hpp"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <charconv>
#include <iostream>

namespace fmala::command {
namespace {

/// CLI11 alone would read 010 as eight, wrap -1 around, and saturate on overflow.
template <class Integer>
void add_whole_number(CLI::App& app, const std::string& name, Integer& value,
                      const std::string& help) {
  const auto read = [&value, name](const std::string& text) {
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc() || end != text.data() + text.size())
      throw CLI::ValidationError(name, "'" + text + "' is not a whole number in range");
  };
  app.add_option_function<std::string>(name, read, help)
      ->type_name("INT")
      ->default_str(std::to_string(value));
}

}  // namespace

CommandLine::CommandLine(const std::string& description)
    : app_(std::make_unique<CLI::App>(description)) {
  app_->get_formatter()->column_width(34);
}

CommandLine::~CommandLine() = default;

void CommandLine::add(const std::string& name, std::string& value, const std::string& help,
                      const std::vector<std::string>& choices) {
  CLI::Option* const option = app_->add_option(name, value, help)->capture_default_str();
  if (!choices.empty()) option->transform(CLI::IsMember(choices, CLI::ignore_case));
}

void CommandLine::add(const std::string& name, std::vector<std::string>& values,
                      const std::string& help) {
  app_->add_option(name, values, help)->delimiter(',');
}

void CommandLine::add(const std::string& name, std::ptrdiff_t& value, const std::string& help) {
  add_whole_number(*app_, name, value, help);
}

void CommandLine::add(const std::string& name, std::uint64_t& value, const std::string& help) {
  add_whole_number(*app_, name, value, help);
}

void CommandLine::add(const std::string& name, double& value, const std::string& help) {
  app_->add_option(name, value, help)->capture_default_str();
}

void CommandLine::add(const std::string& name, std::optional<double>& value,
                      const std::string& help) {
  app_->add_option_function<double>(
      name, [&value](const double& given) { value = given; }, help);
}

void CommandLine::add(const std::string& name, bool& flag, const std::string& help) {
  app_->add_flag(name, flag, help);
}

void CommandLine::add_each(const std::string& name, std::vector<std::string>& values,
                           const std::string& help) {
  app_->add_option(name, values, help)->allow_extra_args(false);
}

bool CommandLine::given(const std::string& name) const { return app_->count(name) > 0; }

int CommandLine::run(int argc, char** argv, const std::function<int()>& body) {
  try {
    app_->parse(argc, argv);
    return body();
  } catch (const CLI::ParseError& error) {
    return app_->exit(error) == 0 ? 0 : 2;
  } catch (const std::exception& error) {
    std::cerr << "error: " << error.what() << '\n';
    return 1;
  }
}

}  // namespace fmala::command
