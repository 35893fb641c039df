#pragma once

#include <algorithm>

#include "fmala/core/pack.hpp"

// Loops over vectors a pack at a time. A loop body is a generic lambda that takes a cursor, and a
// "source" is a lambda from a cursor to a Pack, so several vector operations fuse into one pass.
namespace fmala::detail::simd {
inline namespace FMALA_WIDTH {

/// Entries [first, first + lanes) of vectors of `size` entries. At an edge, entries outside the
/// vector read as `fill` and are not written.
template <bool AtEdge>
struct Cursor {
  Index first;
  Index size;

  Pack operator()(const double* data, double fill = 0) const {
    if constexpr (AtEdge) {
      return load_inside(data, fill);
    } else {
      return load(data + first);
    }
  }

  void put(double* data, Pack value) const {
    if constexpr (AtEdge) {
      store_inside(data, value);
    } else {
      store(data + first, value);
    }
  }

  void add(double* data, Pack value) const { put(data, (*this)(data) + value); }

  /// `value` with `fill` in the lanes past the end.
  Pack inside(Pack value, double fill = 0) const {
    if constexpr (AtEdge) value = valid() ? value : splat(fill);
    return value;
  }

  /// The cursor an entry or two up or down.
  Cursor operator+(Index offset) const { return {first + offset, size}; }

  /// The cursor into a buffer that holds the vector from entry `origin` on.
  Cursor from(Index origin) const { return {first - origin, size - origin}; }

 private:
  Mask valid() const {
    Pack index{};
    for (int k = 0; k < lanes; ++k) index[k] = k;
    index += static_cast<double>(first);
    return (index >= 0.0) & (index < static_cast<double>(size));
  }

#if FMALA_LANES == 8
  __mmask8 valid_bits() const {
    const auto below = [](Index n) { return (1U << std::clamp<Index>(n, 0, lanes)) - 1; };
    return static_cast<__mmask8>(below(size - first) & ~below(-first));
  }
  Pack load_inside(const double* data, double fill) const {
    if (first >= 0) return _mm512_mask_loadu_pd(splat(fill), valid_bits(), data + first);
    return _mm512_mask_expandloadu_pd(splat(fill), valid_bits(), data);
  }
  void store_inside(double* data, Pack value) const {
    _mm512_mask_storeu_pd(data + first, valid_bits(), value);
  }
#elif FMALA_LANES == 4
  Pack load_inside(const double* data, double fill) const {
    const Mask mask = valid();
    return mask ? _mm256_maskload_pd(data + first, std::bit_cast<__m256i>(mask)) : splat(fill);
  }
  void store_inside(double* data, Pack value) const {
    if (first + lanes <= size) return store(data + first, value);
    for (int k = 0; k < lanes - 1; ++k) {
      if (first + k < size) data[first + k] = value[k];
    }
  }
#else
  [[gnu::noinline]] Pack load_inside(const double* data, double fill) const {
    Pack value = splat(fill);
    for (int k = 0; k < lanes; ++k) {
      if (first + k >= 0 && first + k < size) value[k] = data[first + k];
    }
    return value;
  }
  [[gnu::noinline]] void store_inside(double* data, Pack value) const {
    for (int k = 0; k < lanes && first + k < size; ++k) data[first + k] = value[k];
  }
#endif
};

/// Calls `body` in order on the packs of a vector from `first`, a multiple of `lanes`, up to `end`.
/// The body may read two entries to either side.
template <Direction D, class Body>
[[gnu::always_inline]] inline void for_packs(Index size, Index first, Index end, Body&& body) {
  const Index top = (end - 1) / lanes * lanes + first;
  for (Index done = first; done < end; done += lanes) {
    const Index at = D == Direction::up ? done : top - done;
    if (at < 2 || at + lanes + 2 > size) [[unlikely]] {
      body(Cursor<true>{at, size});
    } else {
      body(Cursor<false>{at, size});
    }
  }
}

template <Direction D = Direction::up, class Body>
[[gnu::always_inline]] inline void for_packs(Index size, Body&& body) {
  for_packs<D>(size, 0, size, body);
}

inline auto read(const Vector& vector) {
  return [data = vector.data()](auto at) { return at(data); };
}

inline auto write(Vector& vector) {
  return [data = vector.data()](auto at, Pack value) { at.put(data, value); };
}

template <class Source, class Sink>
[[gnu::flatten]] void copy(Index size, Source source, Sink sink) {
  for_packs(size, [&](auto at) { sink(at, source(at)); });
}

template <class Source>
[[gnu::flatten]] double squared_norm(Index size, Source source) {
  Pack total{};
  for_packs(size, [&](auto at) {
    const Pack value = at.inside(source(at));
    total += value * value;
  });
  return sum(total);
}

}  // namespace FMALA_WIDTH
}  // namespace fmala::detail::simd
