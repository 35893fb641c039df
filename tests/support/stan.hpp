#pragma once

#include "support/support.hpp"
#include "tables/table.hpp"

namespace support {

inline std::optional<fmala::tables::Table> data_set(const std::string& name) {
  const char* const folder = std::getenv("FMALA_DATA_DIR");
  if (folder != nullptr) return fmala::tables::Table::read(std::string(folder) + '/' + name);
  WARN("FMALA_DATA_DIR is not set");
  return {};
}

/// In the `first` so many rows of the reference.
inline void expect_stans_answer(const Summary& summary, const std::string& reference,
                                std::size_t first = ~std::size_t{0}) {
  const auto table = fmala::tables::Table::read(FMALA_TESTS_DIR "/reference/" + reference);
  const std::vector<std::string> names = table.text(0);
  for (std::size_t k = 0; k < std::min(first, names.size()); ++k) {
    const Statistics& s = summary[names[k]];
    const double sd = table.numbers(table.find("sd"))[k];
    const double error = std::hypot(s.mcse_mean, table.numbers(table.find("mcse_mean"))[k]);
    expect_near(s.mean, table.numbers(table.find("mean"))[k], 4 * error + 0.05 * sd);
    // The volatility's mu has too heavy a tail for its sd to be compared.
    if (names[k] != "mu") expect_near(s.sd / sd, 1, 0.05 + 4 / std::sqrt(s.ess_tail));
  }
}

}  // namespace support
