#pragma once

#include <vector>

#include "fmala/core/types.hpp"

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
  }

  [[gnu::always_inline]] int push(Node node) {
    if (size_ >= count(nodes_)) [[unlikely]]
      grow();
    nodes_[size_] = node;
    return size_++;
  }

  Index inputs() const { return inputs_; }
  const Node* nodes() const { return nodes_.data(); }

 private:
  [[gnu::noinline]] void grow() { nodes_.resize(2 * static_cast<std::size_t>(size_) + 64); }

  Index inputs_ = 0;
  int size_ = 0;  // the nodes in use
  std::vector<Node> nodes_;
};

}  // namespace fmala::detail
