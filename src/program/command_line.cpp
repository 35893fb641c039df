#include "program/command_line.hpp"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cstdlib>
#include <iostream>
#include <sstream>
#include <utility>

#include "formula/hosts/messages.hpp"
#include "text/words.hpp"

namespace fmala::command {
namespace {

/// A mistake in the options, as opposed to one in the files that they name.
struct UsageError : std::runtime_error {
  using runtime_error::runtime_error;
};

template <class Integer>
auto whole_number_into(Integer& value) {
  return [&value](const std::string& word) {
    const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
    if (error != std::errc() || end != word.data() + word.size())
      throw UsageError("'" + word + "' is not a whole number in range");
  };
}

double real_number(const std::string& word) {
  char* end = nullptr;
  const double value = std::strtod(word.c_str(), &end);
  if (*end != '\0') throw UsageError("'" + word + "' is not a number");
  return value;
}

bool truth_of(const std::string& word) {
  const auto among = [lower = text::lower_case(word)](std::initializer_list<const char*> words) {
    return std::find(words.begin(), words.end(), lower) != words.end();
  };
  if (among({"false", "f", "no", "n", "off", "disable", "0", "-"})) return false;
  if (among({"", "true", "t", "yes", "y", "on", "enable", "1", "+"})) return true;
  throw UsageError("'" + word + "' is neither true nor false");
}

/// For a member of Options.
std::string flag_of(const std::string& option) {
  return option == "checkpoints.every_seconds" ? "--checkpoint-seconds" : "--" + option;
}

/// Broken at spaces into lines, each with this indent.
std::string wrapped(const std::string& paragraph, const std::string& indent) {
  constexpr std::size_t width = 100;
  std::istringstream words(paragraph);
  std::string lines, line = indent;
  for (std::string word; words >> word; line += ' ' + word) {
    if (line.size() + word.size() >= width) lines += std::exchange(line, indent) + '\n';
  }
  return lines + line + '\n';
}

}  // namespace

void CommandLine::add(const std::string& name, std::string& value, const std::string& help,
                      const std::vector<std::string>& choices) {
  std::string list;
  for (const std::string& choice : choices) list += (list.empty() ? "" : ", ") + choice;
  const auto read = [&value, choices, list](const std::string& word) {
    const auto found = std::find_if(choices.begin(), choices.end(), [&](const std::string& own) {
      return text::lower_case(own) == text::lower_case(word);
    });
    if (!choices.empty() && found == choices.end())
      throw UsageError("'" + word + "' is none of " + list);
    value = choices.empty() ? word : *found;
  };
  options_.push_back({name, value.empty() ? "TEXT" : "TEXT=" + value,
                      choices.empty() ? help : help + ". One of: " + list, Option::Takes::one,
                      read});
}

void CommandLine::add(const std::string& name, std::vector<std::string>& values,
                      const std::string& help) {
  const auto read = [&values, first = true](const std::string& word) mutable {
    if (std::exchange(first, false)) values.clear();
    const bool bracketed = word.starts_with('[') && word.ends_with(']');
    std::istringstream items(bracketed ? word.substr(1, word.size() - 2) : word);
    for (std::string item; std::getline(items, item, ',');) {
      if (!item.empty()) values.push_back(item);
    }
  };
  options_.push_back({name, "TEXT,...", help, Option::Takes::list, read});
}

void CommandLine::add(const std::string& name, std::ptrdiff_t& value, const std::string& help) {
  options_.push_back(
      {name, "INT=" + std::to_string(value), help, Option::Takes::one, whole_number_into(value)});
}

void CommandLine::add(const std::string& name, std::uint64_t& value, const std::string& help) {
  options_.push_back(
      {name, "INT=" + std::to_string(value), help, Option::Takes::one, whole_number_into(value)});
}

void CommandLine::add(const std::string& name, double& value, const std::string& help) {
  std::ostringstream usage;
  usage << "FLOAT=" << value;
  options_.push_back({name, usage.str(), help, Option::Takes::one,
                      [&value](const std::string& word) { value = real_number(word); }});
}

void CommandLine::add(const std::string& name, std::optional<double>& value,
                      const std::string& help) {
  options_.push_back({name, "FLOAT", help, Option::Takes::one,
                      [&value](const std::string& word) { value = real_number(word); }});
}

void CommandLine::add(const std::string& name, bool& flag, const std::string& help) {
  options_.push_back({name, "", help, Option::Takes::nothing,
                      [&flag](const std::string& word) { flag = truth_of(word); }});
}

void CommandLine::add_each(const std::string& name, std::vector<std::string>& values,
                           const std::string& help) {
  options_.push_back({name, "TEXT", help, Option::Takes::one_each_time,
                      [&values](const std::string& word) { values.push_back(word); }});
}

bool CommandLine::given(const std::string& name) const {
  return std::any_of(options_.begin(), options_.end(),
                     [&](const Option& option) { return option.name == name && option.given; });
}

bool CommandLine::parse(const std::vector<std::string>& words) {
  using enum Option::Takes;
  const auto is_option = [](const std::string& word) {
    return word.size() > 1 && word[0] == '-' &&
           std::isdigit(static_cast<unsigned char>(word[1])) == 0;
  };
  for (auto next = words.begin(); next != words.end();) {
    const std::string& word = *next++;
    if (word == "-h" || word == "--help") return false;
    if (word == "--" && next == words.end()) break;
    const std::string name = word.substr(0, word.find('='));
    const auto option = std::find_if(options_.begin(), options_.end(),
                                     [&](const Option& own) { return own.name == name; });
    if (option == options_.end()) throw UsageError("there is no option " + word);
    try {
      if (std::exchange(option->given, true) && option->takes == one)
        throw UsageError("it is given twice");
      const std::string attached = word.substr(std::min(name.size() + 1, word.size()));
      const bool follows = attached.empty() && option->takes != nothing;
      if (follows && next == words.end()) throw UsageError("it needs a value");
      option->read(follows ? *next++ : attached);
      while (option->takes == list && next != words.end() && !is_option(*next))
        option->read(*next++);
    } catch (const UsageError& error) {
      throw UsageError(name + ": " + error.what());
    }
  }
  return true;
}

void CommandLine::print_help(const std::string& program) const {
  const std::string indent(31, ' ');
  std::cout << description_ << "\nUsage: " << program << " [OPTIONS]\n\nOptions:\n";
  const auto print = [&](const std::string& usage, const std::string& help) {
    const std::string lines = wrapped(help, indent);
    std::cout << usage
              << (usage.size() > indent.size() ? '\n' + lines : lines.substr(usage.size()));
  };
  print("  -h, --help", "Print this and exit");
  for (const Option& option : options_) print("  " + option.name + ' ' + option.usage, option.help);
}

int CommandLine::run(int argc, char** argv, const std::function<int()>& body) {
  try {
    if (parse({argv + 1, argv + argc})) return body();
    print_help(argv[0]);
    return 0;
  } catch (const UsageError& error) {
    std::cerr << error.what() << "\nRun with --help for more information.\n";
    return 2;
  } catch (const std::exception& error) {
    std::cerr << "error: " << formula::hosts::plain_message(error, flag_of) << '\n';
    return 1;
  }
}

}  // namespace fmala::command
