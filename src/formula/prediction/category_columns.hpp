#pragma once

#include <fmala/latent/assembly/likelihood.hpp>

namespace fmala::formula::detail {

/// For a CSV header: p_<category> with each of the endings, and a comma before each.
inline std::string category_columns(const fmala::detail::Likelihood& family,
                                    const std::vector<std::string>& endings) {
  std::string text;
  for (const std::string& category : family.categories) {
    std::string name;
    for (const char c : category) name.append(c == '"' ? 2 : 1, c);
    const char* const quote = category.find_first_of(",\"\r\n") == std::string::npos ? "" : "\"";
    for (const std::string& ending : endings)
      text += fmala::detail::join({",", quote, "p_", name, ending, quote});
  }
  return text;
}

}  // namespace fmala::formula::detail
