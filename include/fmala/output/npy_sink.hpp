#pragma once

#include "fmala/output/file_sink.hpp"
#include "fmala/output/names.hpp"

namespace fmala {
namespace detail {

/// Version 1.0 of NumPy's format: float64, one row per draw.
class NpySink final : public FileSink {
 public:
  NpySink(const SinkInfo& info, const std::filesystem::path& folder, const Selection& selection)
      : FileSink(info, folder, ".npy", "_names.txt", selection) {
    check_file();
  }

 private:
  std::string header(Index rows) const override {
    // The magic string, the version, and the length of the rest: 118, for 128 bytes in all.
    const std::string start("\x93NUMPY\x01\x00\x76\x00", 10);
    const std::string layout =
        join({"{'descr': '<f8', 'fortran_order': False, 'shape': (",
              pad_left(std::to_string(rows), 19), ", ", columns().size(), "), }"});
    return start + pad_right(layout, 117) + '\n';
  }

  std::size_t fixed_tail(const std::string& header) const override {
    return header.size() - header.find(',', header.find('('));
  }

  void append_row(const Draw& draw, std::string& buffer) const override {
    std::size_t at = buffer.size();
    buffer.resize(at + sizeof(double) * columns().size());
    for (const Index column : columns()) {
      std::memcpy(&buffer[at], &draw.values[column], sizeof(double));
      at += sizeof(double);
    }
  }

  std::string companion(Index /*rows*/) const override {
    std::string lines;
    for (const Index column : columns()) lines.append(as_utf8(info().names[column])) += '\n';
    return lines;
  }
};

}  // namespace detail

/// Writes `folder`/chain_1.npy, ..., and the names of the columns to chain_1_names.txt, ...
inline SinkFactory npy_sink(std::filesystem::path folder, Selection columns = {}) {
  return [folder = std::move(folder),
          columns = std::move(columns)](const SinkInfo& info) -> std::unique_ptr<Sink> {
    return std::make_unique<detail::NpySink>(info, folder, columns);
  };
}

}  // namespace fmala
