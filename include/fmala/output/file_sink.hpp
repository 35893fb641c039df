#pragma once

#include "fmala/output/file.hpp"
#include "fmala/output/selection.hpp"
#include "fmala/output/sink.hpp"

namespace fmala::detail {

/// The file `chain_<k><extension>`: a header of fixed length that states the number of rows, the
/// rows, and a footer. A resumed chain cuts it back to where the checkpoint was taken.
class FileSink : public Sink {
 public:
  void discard() override {
    remove_chain(info_.chain);
    // Files of further chains would be read as part of this run.
    for (Index k = info_.chains; info_.chain == 0 && remove_chain(k);) ++k;
  }

  void open() override {
    make_folder_for(path(info_.chain));
    file_.emplace(path(info_.chain), os::Access::write);
    file_->truncate(end_);
    sync_folder_of(path(info_.chain));
    if (end_ == 0) buffer_ = header(0);
  }

  bool reads_value(Index index) const override { return is_written_[index]; }

  void write(const Draw& draw) override {
    append_row(draw, buffer_);
    ++rows_;
    if (buffer_.size() >= 1 << 18) drain();
  }

  std::uint64_t flush() override {
    drain();
    file_->write(0, header(rows_));
    file_->sync();
    return end_;
  }

  void close(const Timing& timing) override {
    buffer_ += footer(timing);
    flush();
    replace_file(path(info_.chain, companion_), companion(rows_));
  }

 protected:
  /// `companion` ends the name of a small file that describes the main one.
  FileSink(SinkInfo info, std::filesystem::path folder, std::string extension,
           std::string companion, const Selection& columns)
      : info_(std::move(info)),
        folder_(std::move(folder)),
        extension_(std::move(extension)),
        companion_(std::move(companion)),
        columns_(columns.resolve(count(info_.names), "the sink's selection of columns")),
        is_written_(info_.names.size()),
        rows_(info_.rows),
        end_(info_.position) {
    for (const Index column : columns_) is_written_[column] = true;
    if (info_.lock_folder) info_.lock_folder(folder_);
  }

  /// Whether this chain resumes a file that has this sink's header and all its rows so far.
  bool continues_file() const {
    if (end_ == 0) return false;
    const File existing(path(info_.chain));
    // Headers of one run differ only in the count of rows, which comes before this much of them.
    const std::string expected = header(rows_);
    const std::size_t same_from = expected.size() - fixed_tail(expected);
    return existing.size() >= std::max<std::uint64_t>(end_, expected.size()) &&
           existing.read(expected.size()).substr(same_from) == expected.substr(same_from);
  }

  /// The last step of a derived constructor.
  void check_file() const {
    const std::filesystem::path file = path(info_.chain);
    if (!info_.resumed && !info_.overwrite) refuse_to_overwrite(file);
    if (end_ > 0 && !continues_file()) {
      fail<std::runtime_error>({"fmala: cannot resume: '", text_of(file),
                                "' is shorter than at the checkpoint, or has other columns"});
    }
  }

  const SinkInfo& info() const { return info_; }
  const std::vector<Index>& columns() const { return columns_; }
  std::filesystem::path path(Index chain) const { return path(chain, extension_); }

  virtual std::string header(Index rows) const = 0;
  virtual std::size_t fixed_tail(const std::string& header) const = 0;
  virtual void append_row(const Draw& draw, std::string& buffer) const = 0;
  virtual std::string footer(const Timing& /*timing*/) const { return {}; }
  virtual std::string companion(Index rows) const = 0;

 private:
  std::filesystem::path path(Index chain, std::string_view ending) const {
    return folder_ / join({"chain_", chain + 1, ending});
  }

  bool remove_chain(Index chain) const {
    remove_file(path(chain, companion_));
    return remove_file(path(chain));
  }

  void drain() {
    file_->write(end_, buffer_);
    end_ += buffer_.size();
    buffer_.clear();
  }

  SinkInfo info_;
  std::filesystem::path folder_;
  std::string extension_, companion_;
  std::vector<Index> columns_;
  std::vector<bool> is_written_;
  Index rows_;
  std::uint64_t end_;
  std::optional<File> file_;
  std::string buffer_;
};

}  // namespace fmala::detail
