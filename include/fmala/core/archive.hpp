#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <functional>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

#include "fmala/core/text.hpp"
#include "fmala/core/types.hpp"

namespace fmala::detail {

/// A sequence of named fields, written or read by the same `transfer` member of each class so
/// that the two directions cannot drift apart. docs/reference/formats.md gives the layout.
class Archive {
  static_assert(std::endian::native == std::endian::little, "fmala's files are little-endian");

 public:
  /// For writing.
  Archive() = default;
  /// For writing more than should be held. `drain` is given the bytes in order, but for the last
  /// few.
  explicit Archive(std::function<void(std::string_view)> drain) : drain_(std::move(drain)) {}
  /// For reading; `bytes` must outlive the archive.
  explicit Archive(std::string_view bytes) : reading_(true), unread_(bytes) {}

  bool reading() const { return reading_; }
  bool exhausted() const { return unread_.empty(); }
  std::string& bytes() { return written_; }
  std::string_view unread() const { return unread_; }

  /// Whether the next field to be read has this name. Some are absent from older files.
  bool next_is(std::string_view name) const {
    Archive ahead(unread_);
    return !exhausted() && ahead.take_part(name) == name;
  }

  /// Passes over the next field to be read.
  void skip() {
    take_part("setting");
    take_part("setting");
  }

  template <class Number>
  requires(std::is_arithmetic_v<Number> && sizeof(Number) == 8) void field(std::string_view name,
                                                                           Number& value) {
    sized(name, &value, sizeof value);
  }

  /// A count, which is never negative or near overflow.
  void count(std::string_view name, Index& value) {
    field(name, value);
    if (value < 0 || value > (Index{1} << 60)) damaged(name);
  }

  template <class Number, std::size_t N>
  void field(std::string_view name, std::array<Number, N>& values) {
    sized(name, values.data(), sizeof values);
  }

  /// The vector keeps its size: a stored one of another size is an error.
  void field(std::string_view name, Vector& values) {
    sized(name, values.data(), sizeof(double) * static_cast<std::size_t>(values.size()));
  }

  void field(std::string_view name, std::string& text) {
    if (reading_) {
      text = take(name);
    } else {
      put(name, text.data(), text.size());
    }
  }

  void field(std::string_view name, std::vector<double>& values) {
    if (!reading_) return put(name, values.data(), values.size() * sizeof(double));
    const std::string_view stored = take(name);
    if (stored.size() % sizeof(double) != 0) damaged(name);
    values.resize(stored.size() / sizeof(double));
    stored.copy(reinterpret_cast<char*>(values.data()), stored.size());
  }

  /// Writes these bytes; or returns those that are stored, without a copy.
  std::string_view view(std::string_view name, std::string_view own) {
    if (reading_) return take(name);
    put(name, own.data(), own.size());
    return own;
  }

  [[noreturn]] static void damaged(std::string_view name) {
    fail<std::runtime_error>({"its field '", name, "' is missing or damaged"});
  }

 private:
  static constexpr std::size_t most_held = 1
                                           << 18;  // bytes; a write of so many has little overhead

  [[gnu::noinline]] void sized(std::string_view name, void* data, std::size_t size) {
    if (!reading_) return put(name, data, size);
    const std::string_view stored = take(name);
    if (stored.size() != size) damaged(name);
    stored.copy(static_cast<char*>(data), size);
  }

  [[gnu::noinline]] void put(std::string_view name, const void* data, std::size_t size) {
    for (const std::string_view part :
         {name, std::string_view(static_cast<const char*>(data), size)}) {
      const std::uint64_t length = part.size();
      written_.append(reinterpret_cast<const char*>(&length), sizeof length);
      if (!drain_ || written_.size() + part.size() < most_held) {
        written_.append(part);
        continue;
      }
      drain_(written_);
      drain_(part);
      written_.clear();
    }
  }

  [[gnu::noinline]] std::string_view take(std::string_view name) {
    if (take_part(name) != name) damaged(name);
    return take_part(name);
  }

  std::string_view take_part(std::string_view name) {
    std::uint64_t length = 0;
    if (unread_.size() < sizeof length) damaged(name);
    std::memcpy(&length, unread_.data(), sizeof length);
    if (length > unread_.size() - sizeof length) damaged(name);
    const std::string_view part = unread_.substr(sizeof length, length);
    unread_.remove_prefix(sizeof length + length);
    return part;
  }

  bool reading_ = false;
  std::string_view unread_;
  std::string written_;
  std::function<void(std::string_view)> drain_;
};

}  // namespace fmala::detail
