#include "program/earlier_results.hpp"

#include <fmala/output/file.hpp>

namespace fmala::command {
namespace {

namespace fs = std::filesystem;

/// As chain_12.csv or chain_3.checkpoint.
bool is_of_a_chain(const std::string& name) {
  const std::size_t end = name.find_first_not_of("0123456789", std::string_view("chain_").size());
  if (!name.starts_with("chain_") || end == std::string::npos || name[end - 1] == '_') return false;
  const std::string ending = name.substr(end);
  return ending == ".csv" || ending == ".checkpoint" || ending == ".npy" ||
         ending == "_config.json" || ending == "_names.txt";
}

void clear(const fs::path& folder, const std::vector<std::string>& results) {
  if (fs::exists(folder / saved_fit)) fs::rename(folder / saved_fit, folder / replaced_fit);
  for (const std::string& name : results) detail::remove_file(folder / name);
  std::vector<fs::path> chains;
  for (const auto& entry : fs::directory_iterator(folder)) {
    if (is_of_a_chain(detail::text_of(entry.path().filename()))) chains.push_back(entry.path());
  }
  for (const fs::path& file : chains) detail::remove_file(file);
}

class ClearingSink final : public Sink {
 public:
  ClearingSink(std::unique_ptr<Sink> inner, std::function<void()> clear)
      : inner_(std::move(inner)), clear_(std::move(clear)) {}

  void discard() override {
    clear_();
    inner_->discard();
  }
  void open() override { inner_->open(); }
  bool reads_value(Index index) const override { return inner_->reads_value(index); }
  void write(const Draw& draw) override { inner_->write(draw); }
  std::uint64_t flush() override { return inner_->flush(); }
  void close(const Timing& timing) override { inner_->close(timing); }

 private:
  std::unique_ptr<Sink> inner_;
  std::function<void()> clear_;
};

}  // namespace

SinkFactory clearing_first(SinkFactory sinks, fs::path folder, std::vector<std::string> results) {
  return [=](const SinkInfo& info) -> std::unique_ptr<Sink> {
    if (info.chain > 0) return sinks(info);
    return std::make_unique<ClearingSink>(sinks(info), [=] { clear(folder, results); });
  };
}

}  // namespace fmala::command
