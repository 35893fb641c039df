#pragma once

// Every extension of GCC's and Clang's that the library uses, each with a fallback in standard C++.
// Defining FMALA_STANDARD_CPP chooses the fallbacks on any compiler. The attributes [[gnu::...]]
// and #pragma GCC unroll are only hints, which the standard has other compilers ignore.

#include <cstdint>

#include "fmala/core/one_lane.hpp"

// Files compiled for different processors may meet in one program, and the linker keeps one copy of
// each symbol. So whatever has a Pack in its layout or its result names the width in its symbol: by
// living in `simd`, or by carrying this tag.
#if defined(FMALA_STANDARD_CPP) || !(defined(__GNUC__) || defined(__clang__))
#define FMALA_LANES 1
#define FMALA_WIDTH_TAG gnu::abi_tag("lanes1")
#define FMALA_WIDTH lanes1
#elif defined(__AVX512F__)
#define FMALA_LANES 8
#define FMALA_WIDTH_TAG gnu::abi_tag("lanes8")
#define FMALA_WIDTH lanes8
#elif defined(__AVX__)
#define FMALA_LANES 4
#define FMALA_WIDTH_TAG gnu::abi_tag("lanes4")
#define FMALA_WIDTH lanes4
#else
#define FMALA_LANES 2
#define FMALA_WIDTH_TAG gnu::abi_tag("lanes2")
#define FMALA_WIDTH lanes2
#endif

#if FMALA_LANES > 2
#include <immintrin.h>
#elif FMALA_LANES == 2 && defined(__SSE2__)
#include <emmintrin.h>
#endif

#ifdef _MSC_VER
#pragma warning(disable : 4068 5030)  // of those hints
#endif

// MinGW's GCC aligns the stack to 16 bytes, and yet stores wider registers there by instructions
// that need more. So the assembler is told to write the unaligned ones, which are as fast.
#if defined(__MINGW64__) && !defined(__clang__) && defined(__AVX__)
asm(R"(
.ifndef fmala_moves_are_unaligned
.set fmala_moves_are_unaligned, 1
.irp kind, pd, ps
.macro vmova\kind operands:vararg
vmovu\kind \operands
.endm
.endr
.macro vmovdqa operands:vararg
vmovdqu \operands
.endm
.irp bits, 32, 64
.macro vmovdqa\bits operands:vararg
vmovdqu\bits \operands
.endm
.endr
.endif
)");
#endif

namespace fmala::detail::simd {
inline namespace FMALA_WIDTH {

inline constexpr int lanes = FMALA_LANES;

#if FMALA_LANES > 1

/// One hardware register of doubles.
using Pack = double __attribute__((vector_size(8 * lanes)));
using Bits = std::uint64_t __attribute__((vector_size(8 * lanes)));
using Mask = decltype(Pack{} < Pack{});

/// x, computed as written. Flags such as -funsafe-math-optimizations let a compiler turn
/// (x + c) - c into x; it cannot look through this, which costs no instruction.
inline Pack as_rounded(Pack x) {
#if defined(__SSE2__)
  asm("" : "+v"(x));
#elif defined(__aarch64__)
  asm("" : "+w"(x));
#else
  asm("" : "+m"(x));
#endif
  return x;
}

/// Stores as doubles, not as bytes, so that the compiler may keep pointers in registers.
inline void store(double* to, Pack x) {
  // NOLINTNEXTLINE(modernize-use-using): Clang drops the alignment from an alias declaration
  typedef double Unaligned __attribute__((vector_size(sizeof(Pack)), aligned(alignof(double))));
  *reinterpret_cast<Unaligned*>(to) = x;
}

/// These entries of `low` followed by `high`.
template <int... Entries>
Pack shuffle(Pack low, Pack high) {
#if defined(__clang__)
  return __builtin_shufflevector(low, high, Entries...);
#else
  return __builtin_shuffle(low, high, Mask{Entries...});
#endif
}

[[gnu::always_inline]] inline void prefetch(const void* address) { __builtin_prefetch(address); }

#else

using Pack = OneLane<double>;
using Bits = OneLane<std::uint64_t>;
using Mask = Pack::Mask;

inline Pack as_rounded(Pack x) {
  const volatile double stored = x.value;
  return stored;
}

inline void store(double* to, Pack x) { *to = x.value; }

template <int Entry>
Pack shuffle(Pack low, Pack high) {
  return Entry == 0 ? low : high;
}

inline void prefetch(const void* /*address*/) {}

#endif

}  // namespace FMALA_WIDTH
}  // namespace fmala::detail::simd
