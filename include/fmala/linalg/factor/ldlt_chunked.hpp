#pragma once

#include "fmala/linalg/factor/chunk_lanes.hpp"
#include "fmala/linalg/factor/scratch.hpp"

namespace fmala::detail {

/// L D L^T of a band of width 2 to 16, with the interface of NarrowLdlt.
///
/// The coordinates are cut into chunks, each of which starts with a separator of B coordinates. The
/// rest of a chunk touches only its own separator and the next, so each lane eliminates another
/// chunk, and the separators are left as a short band of their own. This is Cholesky's method in
/// another order, and as stable. L includes the permutation.
///
/// Chunks with equal entries round alike, so their errors add up where the serial order's would
/// cancel. Where that matters, as for a long random walk, they are eliminated in extended
/// precision.
template <int B>
class ChunkedLdlt {
  using Buffers = typename ChunkEngine<B>::Buffers;

 public:
  explicit ChunkedLdlt(const Banded<B>& shape)
      : engine_(std::make_unique<ChunkLanes<B>>(shape.dimension())) {}
  ChunkedLdlt(const ChunkedLdlt& other) { other.engine_->copy_to(engine_); }
  ChunkedLdlt(ChunkedLdlt&&) noexcept = default;
  ChunkedLdlt& operator=(const ChunkedLdlt& other) {
    if (this != &other) other.engine_->copy_to(engine_);
    return *this;
  }
  ChunkedLdlt& operator=(ChunkedLdlt&&) noexcept = default;
  ~ChunkedLdlt() = default;

  bool compute(const Sum<Banded<B>>& m) { return engine_->compute(m); }
  void selected_inverse(Banded<B>& out) const { engine_->selected_inverse(out); }
  double log_determinant() const { return engine_->log_determinant(); }
  const Vector& inverse_pivots() const { return engine_->inverse_pivots(); }

  template <class Source, class Sink>
  void forward(Source source, Sink sink, Scratch& /*unused*/) const {
    Buffers buffers;
    for (Index t = 0; t < engine_->tiles(); ++t) {
      engine_->fetch(t, source, buffers.natural);
      engine_->deliver(t, engine_->forward_tile(t, buffers), sink);
    }
  }

  template <class Source, class Sink>
  void backward(Source source, Sink sink, Scratch& /*unused*/) const {
    Buffers buffers;
    for (Index t = engine_->tiles() - 1; t >= 0; --t) {
      engine_->fetch(t, source, engine_->is_whole(t) ? buffers.rows : buffers.natural);
      engine_->deliver(t, engine_->backward_tile(t, buffers), sink);
    }
  }

  /// The source that it returns is valid until `scratch` is used again.
  template <class Source>
  auto upper_times(Source source, Scratch& scratch) const {
    scratch.out.resize(inverse_pivots().size());
    Buffers buffers;
    for (Index t = engine_->tiles() - 1; t >= 0; --t) {
      engine_->fetch(t, source, buffers.natural);
      engine_->deliver(t, engine_->multiply_tile(t, buffers), simd::write(scratch.out));
    }
    return simd::read(scratch.out);
  }

 private:
  std::unique_ptr<ChunkEngine<B>> engine_;
};

}  // namespace fmala::detail
