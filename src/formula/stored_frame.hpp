#pragma once

#include <algorithm>
#include <fmala/core/archive.hpp>
#include <fmala/formula/frame.hpp>

// Lists and frames, as the fields of a saved fit.
namespace fmala::formula::detail {

using fmala::detail::Archive;

inline constexpr std::array<std::string_view, 6> type_names{"number", "text",   "factor",
                                                            "time",   "unread", "matrix"};

/// Its length, and then transfer(item) for each. A damaged length fails at the first absent item.
template <class Item, class Transfer>
void transfer_list(Archive& archive, std::string_view name, std::vector<Item>& items,
                   Transfer transfer) {
  Index size = std::ssize(items);
  archive.count(name, size);
  for (Index k = 0; k < size; ++k) transfer(archive.reading() ? items.emplace_back() : items[k]);
}

inline void transfer_texts(Archive& archive, std::string_view name,
                           std::vector<std::string>& texts) {
  transfer_list(archive, name, texts, [&](std::string& text) { archive.field("", text); });
}

/// An empty field if it is set, and otherwise none.
inline void transfer_mark(Archive& archive, std::string_view name, bool& is_set) {
  if (archive.reading()) is_set = archive.next_is(name);
  if (std::string nothing; is_set) archive.field(name, nothing);
}

template <class Integer>
void transfer_integers(Archive& archive, std::string_view name, std::vector<Integer>& integers) {
  static_assert(sizeof(Integer) == 8);
  const std::string_view bytes =
      archive.view(name, {reinterpret_cast<const char*>(integers.data()), 8 * integers.size()});
  if (!archive.reading()) return;
  if (bytes.size() % 8 != 0) Archive::damaged(name);
  integers.resize(bytes.size() / 8);
  bytes.copy(reinterpret_cast<char*>(integers.data()), bytes.size());
}

inline void transfer_column(Archive& archive, Column& column) {
  std::string type(type_names[static_cast<std::size_t>(column.type)]);
  archive.field("name", column.name);
  archive.field("type", type);
  const auto* const known = std::find(type_names.begin(), type_names.end(), type);
  if (known == type_names.end()) Archive::damaged("type");
  if (archive.reading()) column.type = static_cast<Column::Type>(known - type_names.begin());
  archive.field("values", column.values);
  transfer_texts(archive, "levels", column.levels);
  transfer_integers(archive, "codes", column.codes);
  archive.field("zones", column.zones);
  archive.field("date_order", column.date_order);
  if (column.type == Column::Type::matrix) archive.field("width", column.width);
  transfer_mark(archive, "ordered", column.ordered);
  if (archive.reading() ? !archive.next_is("contrasts") : column.contrasts.empty()) return;
  transfer_list(archive, "contrasts", column.contrasts, [&](auto& own) {
    archive.field("name", own.first);
    archive.field("values", own.second);
  });
}

/// A frame that is written where it lies; or the parts of one that is read, which a Frame will
/// check.
struct StoredFrame {
  StoredFrame() = default;
  /// The frame must outlive it.
  explicit StoredFrame(const Frame& frame) : used(frame.names().size(), true), frame_(&frame) {}
  Frame release() { return {std::move(columns_), std::move(source_), std::move(lines_)}; }

  void transfer(Archive& archive) {
    if (frame_ != nullptr) source_ = frame_->source();
    archive.field("source", source_);
    // What is written is only read.
    transfer_integers(
        archive, "lines",
        frame_ != nullptr ? const_cast<std::vector<std::size_t>&>(frame_->lines()) : lines_);
    for (std::size_t k = columns_.size(); k < used.size(); ++k)
      columns_.push_back({frame_->names()[k]});
    std::size_t k = 0;
    transfer_list(archive, "columns", columns_, [&](Column& own) {
      transfer_column(
          archive, frame_ != nullptr && used[k] ? const_cast<Column&>(frame_->columns()[k]) : own);
      ++k;
    });
  }

  std::vector<bool> used;  ///< of any other column, only the name is written

 private:
  const Frame* frame_ = nullptr;
  std::string source_;
  std::vector<std::size_t> lines_;
  std::vector<Column> columns_;
};

}  // namespace fmala::formula::detail
