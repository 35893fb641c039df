#pragma once

#include <memory>

#include "fmala/linalg/structure.hpp"

namespace fmala::detail {

/// What a ChunkedLdlt asks of the code that works on its tiles. The factor's layout follows the
/// width of the registers that it was made with, so files of other widths must reach it through
/// here.
template <int B>
class ChunkEngine {
 protected:
  /// The first separator lies before coordinate 0, so a matrix of one chunk keeps its order.
  static constexpr Index lead = Index{(B + 7) / 8} * 8;
  static constexpr Index most_rows = Index{64} * ((B + 3) / 4);

 public:
  using Buffer = std::array<double, 8 * (most_rows + B)>;
  /// `joints` holds a tile's separators, and then those that the band reaches in the next.
  struct alignas(64) Buffers {
    Buffer natural, rows;
    std::array<double, std::size_t{10} * B> joints{};
  };

  ChunkEngine(Index size, Index chunks)
      : size_(size),
        rows_(std::clamp<Index>((size + lead + 7) / 8 * 8, 2 * lead, most_rows)),
        span_(rows_ * chunks),
        tiles_((size + lead + span_ - 1) / span_),
        inverse_pivots_(size) {}
  ChunkEngine(const ChunkEngine&) = default;
  ChunkEngine& operator=(const ChunkEngine&) = default;
  virtual ~ChunkEngine() = default;

  virtual void copy_to(std::unique_ptr<ChunkEngine>& other) const = 0;
  virtual bool compute(const Sum<Banded<B>>& m) = 0;
  virtual void selected_inverse(Banded<B>& out) const = 0;
  // Each takes a tile from one of the buffers, and returns the one that holds its result.
  virtual const Buffer& forward_tile(Index t, Buffers& buffers) const = 0;
  virtual const Buffer& backward_tile(Index t, Buffers& buffers) const = 0;
  virtual const Buffer& multiply_tile(Index t, Buffers& buffers) const = 0;

  Index tiles() const { return tiles_; }
  Index chunks_in_tile() const { return span_ / rows_; }
  double log_determinant() const { return log_determinant_; }
  const Vector& inverse_pivots() const { return inverse_pivots_; }

  /// Between the two sweeps of a solve, a whole tile stays in the order of its rows.
  bool is_whole(Index t) const { return t > 0 && origin(t + 1) <= size_; }

  template <class Source>
  [[gnu::flatten]] void fetch(Index t, Source source, Buffer& buffer, double padding = 0) const {
    if (!is_whole(t)) std::fill_n(buffer.data(), span_, padding);
    for_tile(t, [&, to = buffer.data(), from = origin(t)](auto at) {
      simd::store(to + (at.first - from), at.inside(source(at), padding));
    });
  }

  template <class Sink>
  [[gnu::flatten]] void deliver(Index t, const Buffer& buffer, Sink sink) const {
    for_tile(t, [&, values = buffer.data(), from = origin(t)](auto at) {
      sink(at, simd::load(values + (at.first - from)));
    });
  }

 protected:
  Index origin(Index t) const { return t * span_ - lead; }

  template <class Body>
  void for_tile(Index t, Body body) const {
    simd::for_packs<simd::Direction::up>(size_, std::max<Index>(origin(t), 0),
                                         std::min(origin(t + 1), size_), body);
  }

  Index size_, rows_, span_, tiles_;  // a chunk has `rows_` coordinates, and a tile `span_`
  Vector inverse_pivots_;
  double log_determinant_ = 0;
};

}  // namespace fmala::detail
