#pragma once

#include "fmala/output/file_sink.hpp"
#include "fmala/output/names.hpp"

namespace fmala {
namespace detail {

class CsvSink final : public FileSink {
 public:
  /// The columns have the run's names, unless they are `renamed`.
  CsvSink(const SinkInfo& info, const std::filesystem::path& folder, const Selection& selection,
          const std::vector<std::string>& renamed = {})
      : FileSink(info, folder, ".csv", "_config.json", selection) {
    std::vector<std::string> stan;
    for (const Index column : columns())
      stan.push_back(stan_name(renamed.empty() ? info.names[column] : renamed[stan.size()]));
    std::vector<std::string> names = stan;
    separate_partial_arrays(names);
    name_columns(names);
    // A file that was begun under the names as they are keeps them.
    if (!continues_file()) {
      make_distinct(names, stan);
      name_columns(names);
    }
    check_file();
  }

 private:
  void name_columns(const std::vector<std::string>& names) {
    names_ = "lp__,accept_stat__,stepsize__";
    for (const std::string& name : names) names_ += ',' + name;
    names_ += '\n';
  }

  // Readers of Stan's files insist on these keys. With under seven `__` columns they expect no
  // block about adaptation. Stan counts num_samples before thinning.
  std::string header(Index rows) const override {
    const SinkInfo& run = info();
    return join({"# model = fmala\n# method = sample\n# algorithm = ", algorithm(),
                 "\n# metric = unit_e\n# num_samples = ",
                 pad_right(std::to_string(rows * run.thin), 19), "\n# num_warmup = ", run.warmup,
                 "\n# thin = ", run.thin, "\n# save_warmup = 0\n# id = ", run.chain + 1,
                 "\n# seed = ", std::to_string(run.seed), "\n", names_});
  }

  std::size_t fixed_tail(const std::string& header) const override {
    return header.size() - header.find("# num_warmup");
  }

  void append_row(const Draw& draw, std::string& buffer) const override {
    append_number(buffer, draw.log_density);
    for (const double value : {draw.acceptance_probability, draw.step_size})
      append_number(buffer += ',', value);
    for (const Index column : columns()) append_number(buffer += ',', draw.values[column]);
    buffer += '\n';
  }

  std::string footer(const Timing& timing) const override {
    return join({"# \n#  Elapsed Time: ", fixed(timing.warmup_seconds, 3),
                 " seconds (Warm-up)\n#                ", fixed(timing.sampling_seconds, 3),
                 " seconds (Sampling)\n#                ",
                 fixed(timing.warmup_seconds + timing.sampling_seconds, 3),
                 " seconds (Total)\n# \n"});
  }

  // cmdstanpy 2 reads the settings from here, and requires a Stan version and a tree depth.
  std::string companion(Index rows) const override {
    const SinkInfo& run = info();
    return join(
        {R"({"model_name": "fmala", "stan_major_version": "0", "stan_minor_version": "0", "stan_patch_version": "0",)",
         "\n \"id\": ", run.chain + 1, R"(, "output": {"file": ")",
         text_of(path(run.chain).filename()), "\"},\n",
         R"( "method": {"value": "sample", "sample": {"algorithm": ")", algorithm(),
         R"(", "num_samples": )", rows * run.thin, R"(, "num_warmup": )", run.warmup,
         R"(, "thin": )", run.thin, R"(, "save_warmup": false, "max_depth": 0}}})", "\n"});
  }

  std::string algorithm() const {
    std::string word = info().sampler.substr(0, info().sampler.find('('));
    for (char& c : word) c = c < '0' || c > 'z' || c == '\\' || c == '=' ? '_' : c;
    return word;
  }

  std::string names_;
};

}  // namespace detail

/// Writes `folder`/chain_1.csv, ... in the format of Stan, with numbers that read back exactly.
inline SinkFactory csv_sink(std::filesystem::path folder, Selection columns = {}) {
  return [folder = std::move(folder),
          columns = std::move(columns)](const SinkInfo& info) -> std::unique_ptr<Sink> {
    return std::make_unique<detail::CsvSink>(info, folder, columns);
  };
}

}  // namespace fmala
