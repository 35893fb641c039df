#pragma once

#include "fmala/diagnostics/summary.hpp"
#include "fmala/output/file.hpp"
#include "fmala/output/names.hpp"

namespace fmala {

/// One line for each row of the summary. A statistic that is NaN is left empty. It replaces a file
/// at `path`.
inline void write_csv(const Summary& summary, const std::filesystem::path& path) {
  const char* const header = "parameter,mean,sd,mcse_mean,q05,median,q95,ess_bulk,ess_tail,rhat\n";
  detail::replace_file_by_lines(
      path, header, detail::count(summary.rows), [&](Index k, std::string& text) {
        const Statistics& s = summary.rows[k];
        text += detail::csv_field(s.name);
        for (const double value :
             {s.mean, s.sd, s.mcse_mean, s.q05, s.median, s.q95, s.ess_bulk, s.ess_tail, s.rhat}) {
          text += ',';
          if (!std::isnan(value)) detail::append_number(text, value);
        }
      });
}

}  // namespace fmala
