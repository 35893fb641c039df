#pragma once

#include "fmala/core/system/threads.hpp"
#include "fmala/models/calculus/recording.hpp"

namespace fmala::detail {

/// The operations of one evaluation.
class Tape {
 public:
  /// z(a) or z(a, b). With two arguments, the only second derivative is the mixed one.
  struct Node {
    int a = 0;
    int b = -1;
    double by_a = 0;
    double by_b = 0;
    double second = 0;
    double third = 0;
  };

  /// The first `inputs` nodes are the coordinates of x.
  void reset(Index inputs) {
    inputs_ = inputs;
    size_ = static_cast<int>(inputs);
    capacity_ = static_cast<int>(nodes_.size());
  }

  /// Takes the members one by one: a Node built on the stack would be copied before it was stored.
  [[gnu::always_inline]] int push(Index a, Index b, double by_a, double by_b, double second = 0,
                                  double third = 0) {
    if (size_ >= capacity_) [[unlikely]]
      grow();
    Node& node = nodes_[size_];
    node.a = static_cast<int>(a);
    node.b = static_cast<int>(b);
    node.by_a = by_a;
    node.by_b = by_b;
    node.second = second;
    node.third = third;
    return size_++;
  }

  /// Unless it is null, operations go there and not here.
  Recording* recording = nullptr;

  Index inputs() const { return inputs_; }
  const Node* nodes() const { return nodes_.data(); }

 private:
  [[gnu::noinline]] void grow() { nodes_.resize(capacity_ = 2 * size_ + 64); }

  Index inputs_ = 0;
  int size_ = 0;  // the nodes in use
  int capacity_ = 0;
  std::vector<Node> nodes_;
};

/// Calls use(tape). The thread's tape is borrowed, so that the function may itself evaluate another
/// target.
template <class Use>
void with_tape(Use use) {
  auto& spare = per_thread<Tape>([] {});
  Tape tape = std::move(spare);
  use(tape);
  spare = std::move(tape);
}

}  // namespace fmala::detail
