#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "fmala/core/vector_ops.hpp"

namespace fmala::detail {

/// What a model's terms made from its data the first time that it was built: copies, index lists
/// and the Hessian's pattern. While it is built again for other hyperparameters, each is handed
/// out in turn, if what it would be made from has not changed.
class Memo {
 public:
  /// Makes a memo the one that this thread's terms use. Only one that is not const is added to.
  class Use {
   public:
    explicit Use(Memo& memo) : Use(memo, &memo) {}
    explicit Use(const Memo& memo) : Use(memo, nullptr) {}
    Use(const Use&) = delete;
    Use& operator=(const Use&) = delete;
    ~Use() { current() = outer_; }

   private:
    friend Memo;
    Use(const Memo& memo, Memo* recording)
        : memo_(memo), recording_(recording), outer_(std::exchange(current(), this)) {}

    const Memo& memo_;
    Memo* recording_;
    Use* outer_;
    std::size_t next_ = 0;
  };

  /// The remembered T if `same` accepts it, and otherwise what `make` returns.
  template <class T, class Same, class Make>
  static std::shared_ptr<const T> recall(Same same, Make make) {
    static const char kind = 0;
    Use* const use = current();
    if (use != nullptr && use->recording_ == nullptr && use->next_ < use->memo_.entries_.size()) {
      const Entry& entry = use->memo_.entries_[use->next_++];
      const auto* const known = static_cast<const T*>(entry.value.get());
      if (entry.kind == &kind && same(*known)) return {entry.value, known};
    }
    std::shared_ptr<const T> made = std::make_shared<T>(make());
    if (use != nullptr && use->recording_ != nullptr)
      use->recording_->entries_.push_back({&kind, made});
    return made;
  }

 private:
  struct Entry {
    const void* kind;
    std::shared_ptr<const void> value;
  };

  static Use*& current() {
    thread_local Use* use = nullptr;
    return use;
  }

  std::vector<Entry> entries_;
};

}  // namespace fmala::detail
