#include "formula/hosts/messages.hpp"

namespace fmala::formula::hosts {

std::vector<Warning> warnings_in_parts(const Summary& summary) {
  if (summary.warnings_in_parts.size() == summary.warnings.size()) return summary.warnings_in_parts;
  std::vector<Warning> whole;
  for (const std::string& text : summary.warnings) whole.push_back({text});
  return whole;
}

std::vector<std::string> plain_warnings(const Summary& summary) {
  std::vector<std::string> texts;
  for (const Warning& warning : warnings_in_parts(summary)) texts.push_back(warning.text());
  return texts;
}

std::string plain_message(const std::exception& error,
                          std::string (*spelled)(const std::string& option)) {
  if (dynamic_cast<const std::bad_alloc*>(&error) != nullptr)
    return "there is not enough memory for this; run fewer chains at once with fewer threads, or "
           "use fewer rows, levels, times or cells";
  if (const auto* const bad = dynamic_cast<const fmala::detail::BadOption*>(&error)) {
    if (bad->option.empty()) return bad->parts.text();
    return (spelled != nullptr ? spelled(bad->option) : bad->option) + ' ' + bad->parts.text();
  }
  // The headers' errors begin with their origin, as in "fmala::latent: ".
  const std::string_view message = error.what();
  const std::size_t space = message.find(' ');
  const bool has_origin =
      message.starts_with("fmala:") && space != std::string_view::npos && message[space - 1] == ':';
  return std::string(message.substr(has_origin ? space + 1 : 0));
}

}  // namespace fmala::formula::hosts
