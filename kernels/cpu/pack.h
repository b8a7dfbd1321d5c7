// The core's number type on the CPU (see core/number.h): U native vectors, side by side.
// A step is one long chain of dependent operations, so a second vector fills the gaps in the first.
#pragma once
#include "../core/number.h"

// Reading <immintrin.h> would take a fifth of a compilation, so GCC's AVX2 does without it.
#if defined(__AVX512F__) || (defined(__AVX2__) && defined(__clang__))
// GCC 12 takes the intrinsics' deliberately undefined vectors for a mistake.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#if !defined(__clang__)
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <immintrin.h>
#pragma GCC diagnostic pop
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

namespace hh {
namespace native {

#if defined(__AVX512F__)
constexpr int lanes = 8;
#elif defined(__AVX2__)
constexpr int lanes = 4;
#else
constexpr int lanes = 2;
#endif

using Doubles = double __attribute__((vector_size(8 * lanes)));
using Integers = u64 __attribute__((vector_size(8 * lanes)));
// The same in memory, at any alignment.
typedef double StoredDoubles __attribute__((vector_size(8 * lanes), aligned(8)));

#if defined(__AVX512F__)
using Flags = __mmask8;
HH_INLINE Doubles splat(double a) { return _mm512_set1_pd(a); }
HH_INLINE Doubles mul_add(Doubles a, Doubles b, Doubles c) { return _mm512_fmadd_pd(a, b, c); }
HH_INLINE Flags less(Doubles a, Doubles b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
HH_INLINE Flags at_most(Doubles a, Doubles b) { return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ); }
HH_INLINE Flags equal(Doubles a, Doubles b) { return _mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ); }
HH_INLINE Doubles select(Flags f, Doubles a, Doubles b) { return _mm512_mask_blend_pd(f, b, a); }
HH_INLINE Doubles smaller(Doubles a, Doubles b) { return _mm512_min_pd(a, b); }
HH_INLINE Doubles larger(Doubles a, Doubles b) { return _mm512_max_pd(a, b); }
HH_INLINE Doubles smaller_magnitude(Doubles a, Doubles b) { return _mm512_range_pd(a, b, 0b1010); }
HH_INLINE unsigned lane_bits(Flags f) { return f; }
HH_INLINE bool any(Flags a, Flags b) { return !_kortestz_mask8_u8(a, b); }
HH_INLINE Integers multiply_32(Integers a, Integers b) {
  return Integers(_mm512_mul_epu32(__m512i(a), __m512i(b)));
}
// Plain loads: the gather instruction is three times slower where microcode guards it.
HH_INLINE __m256d gather_4(const double* values, const i64* at) {
  return _mm256_set_pd(values[at[3]], values[at[2]], values[at[1]], values[at[0]]);
}
HH_INLINE Doubles gather(const double* values, const i64* at) {
  return _mm512_insertf64x4(_mm512_castpd256_pd512(gather_4(values, at)), gather_4(values, at + 4),
                            1);
}
HH_INLINE void scatter(double* values, const i64* at, Doubles a) {
  _mm512_i64scatter_pd(values, _mm512_loadu_si512(at), a, 8);
}
#else
using Flags = decltype(Doubles() < Doubles());
HH_INLINE Flags less(Doubles a, Doubles b) { return a < b; }
HH_INLINE Flags at_most(Doubles a, Doubles b) { return a <= b; }
HH_INLINE Flags equal(Doubles a, Doubles b) { return a == b; }
HH_INLINE Doubles select(Flags f, Doubles a, Doubles b) { return f ? a : b; }
HH_INLINE Doubles smaller(Doubles a, Doubles b) { return a < b ? a : b; }
HH_INLINE Doubles larger(Doubles a, Doubles b) { return a > b ? a : b; }
HH_INLINE Doubles smaller_magnitude(Doubles a, Doubles b) {
  constexpr u64 unsigned_part = ~u64(0) >> 1;
  return smaller(Doubles(Integers(a) & unsigned_part), Doubles(Integers(b) & unsigned_part));
}
HH_INLINE void scatter(double* values, const i64* at, Doubles a) {
#pragma GCC unroll 4
  for (int lane = 0; lane < lanes; ++lane) values[at[lane]] = a[lane];
}
#if defined(__AVX2__)
HH_INLINE Doubles splat(double a) { return Doubles{a, a, a, a}; }
HH_INLINE Doubles mul_add(Doubles a, Doubles b, Doubles c) {
#if defined(__clang__)
  return _mm256_fmadd_pd(a, b, c);
#else
  return __builtin_ia32_vfmaddpd256(a, b, c);
#endif
}
HH_INLINE unsigned lane_bits(Flags f) { return unsigned(__builtin_ia32_movmskpd256(Doubles(f))); }
HH_INLINE Integers multiply_32(Integers a, Integers b) {
  using Halves = int __attribute__((vector_size(32)));
  return Integers(__builtin_ia32_pmuludq256(Halves(a), Halves(b)));
}
HH_INLINE Doubles gather(const double* values, const i64* at) {
  return Doubles{values[at[0]], values[at[1]], values[at[2]], values[at[3]]};
}
#else
HH_INLINE Doubles splat(double a) { return Doubles{a, a}; }
HH_INLINE Doubles mul_add(Doubles a, Doubles b, Doubles c) {
#if defined(__aarch64__)
  return Doubles(vfmaq_f64(float64x2_t(c), float64x2_t(a), float64x2_t(b)));
#else
  // Slow without FMA hardware, but the same bits.
  return Doubles{__builtin_fma(a[0], b[0], c[0]), __builtin_fma(a[1], b[1], c[1])};
#endif
}
HH_INLINE unsigned lane_bits(Flags f) { return unsigned((f[0] & 1) | (f[1] & 2)); }
HH_INLINE Integers multiply_32(Integers a, Integers b) {
  return (a & 0xFFFFFFFF) * (b & 0xFFFFFFFF);
}
HH_INLINE Doubles gather(const double* values, const i64* at) {
  return Doubles{values[at[0]], values[at[1]]};
}
#endif
HH_INLINE bool any(Flags a, Flags b) { return lane_bits(a | b); }
#endif

HH_INLINE Doubles square_root(Doubles a) {
  HH_EACH(lane, lanes) a[lane] = __builtin_sqrt(a[lane]);
  return a;
}

}  // namespace native

// Run a statement for each part i. Spelled out, since loops make GCC compile this far slower.
#define HH_PART(number, statement) \
  if constexpr (number < U) {      \
    constexpr int i = number;      \
    statement;                     \
  }
#define HH_EACH_PART(statement) HH_PART(0, statement) HH_PART(1, statement)

// Return a Result whose part i is `expression`.
#define HH_PARTS(Result, expression)           \
  Result result;                               \
  HH_EACH_PART(result.part[i] = (expression)); \
  return result

template <int U>
struct PackMask {
  native::Flags part[U];
  using M = PackMask;
  friend HH_INLINE M operator&(M a, M b) { HH_PARTS(M, a.part[i] & b.part[i]); }
  friend HH_INLINE M operator|(M a, M b) { HH_PARTS(M, a.part[i] | b.part[i]); }
  friend HH_INLINE M operator!(M a) { HH_PARTS(M, ~a.part[i]); }
  friend HH_INLINE bool any(M a) { return native::any(a.part[0], a.part[U - 1]); }
  // Bit l is lane l.
  friend HH_INLINE unsigned lane_bits(M a) {
    unsigned bits = 0;
    HH_EACH_PART(bits |= native::lane_bits(a.part[i]) << (i * native::lanes));
    return bits;
  }
};

template <int U>
struct Pack;

template <int U>
struct PackBits {
  native::Integers part[U];
  using B = PackBits;
  PackBits() = default;
  HH_INLINE PackBits(u64 value) { HH_EACH_PART(part[i] = native::Integers{} + value); }
  friend HH_INLINE B operator+(B a, B b) { HH_PARTS(B, a.part[i] + b.part[i]); }
  friend HH_INLINE B operator&(B a, B b) { HH_PARTS(B, a.part[i] & b.part[i]); }
  friend HH_INLINE B operator^(B a, B b) { HH_PARTS(B, a.part[i] ^ b.part[i]); }
  friend HH_INLINE B operator<<(B a, int by) { HH_PARTS(B, a.part[i] << by); }
  friend HH_INLINE B operator>>(B a, int by) { HH_PARTS(B, a.part[i] >> by); }
  friend HH_INLINE B multiply_32(B a, B b) {
    HH_PARTS(B, native::multiply_32(a.part[i], b.part[i]));
  }
  friend HH_INLINE Pack<U> from_bits(B a) { HH_PARTS(Pack<U>, native::Doubles(a.part[i])); }
  friend HH_INLINE Pack<U> gather(const double* values, B index) {
    i64 at[U * native::lanes];
    __builtin_memcpy(at, &index, sizeof at);
    return Pack<U>::gather(values, at);
  }
};

template <int U>
struct Pack {
  static constexpr int lanes = U * native::lanes;
  native::Doubles part[U];
  using P = Pack;
  using M = PackMask<U>;
  Pack() = default;
  HH_INLINE Pack(double value) { HH_EACH_PART(part[i] = native::splat(value)); }
  static HH_INLINE P load(const double* values) {
    HH_PARTS(P, *reinterpret_cast<const native::StoredDoubles*>(values + i * native::lanes));
  }
  HH_INLINE void store(double* values) const {
    HH_EACH_PART(*reinterpret_cast<native::StoredDoubles*>(values + i * native::lanes) = part[i]);
  }
  static HH_INLINE P gather(const double* values, const i64* at) {
    HH_PARTS(P, native::gather(values, at + i * native::lanes));
  }
  HH_INLINE void scatter(double* values, const i64* at) const {
    HH_EACH_PART(native::scatter(values, at + i * native::lanes, part[i]));
  }
  HH_INLINE double operator[](int lane) const {
    return part[lane / native::lanes][lane % native::lanes];
  }
  friend HH_INLINE P operator+(P a, P b) { HH_PARTS(P, a.part[i] + b.part[i]); }
  friend HH_INLINE P operator-(P a, P b) { HH_PARTS(P, a.part[i] - b.part[i]); }
  friend HH_INLINE P operator*(P a, P b) { HH_PARTS(P, a.part[i] * b.part[i]); }
  friend HH_INLINE P operator/(P a, P b) { HH_PARTS(P, a.part[i] / b.part[i]); }
  friend HH_INLINE P operator-(P a) { HH_PARTS(P, -a.part[i]); }
  friend HH_INLINE M operator<(P a, P b) { HH_PARTS(M, native::less(a.part[i], b.part[i])); }
  friend HH_INLINE M operator<=(P a, P b) { HH_PARTS(M, native::at_most(a.part[i], b.part[i])); }
  friend HH_INLINE M operator==(P a, P b) { HH_PARTS(M, native::equal(a.part[i], b.part[i])); }
  friend HH_INLINE M operator>(P a, P b) { return b < a; }
  friend HH_INLINE M operator>=(P a, P b) { return b <= a; }
  friend HH_INLINE M operator!=(P a, P b) { return !(a == b); }
  friend HH_INLINE P mul_add(P a, P b, P c) {
    HH_PARTS(P, native::mul_add(a.part[i], b.part[i], c.part[i]));
  }
  friend HH_INLINE P select(M mask, P yes, P no) {
    HH_PARTS(P, native::select(mask.part[i], yes.part[i], no.part[i]));
  }
  friend HH_INLINE P smaller(P a, P b) { HH_PARTS(P, native::smaller(a.part[i], b.part[i])); }
  friend HH_INLINE P larger(P a, P b) { HH_PARTS(P, native::larger(a.part[i], b.part[i])); }
  friend HH_INLINE P smaller_magnitude(P a, P b) {
    HH_PARTS(P, native::smaller_magnitude(a.part[i], b.part[i]));
  }
  friend HH_INLINE P square_root(P a) { HH_PARTS(P, native::square_root(a.part[i])); }
  friend HH_INLINE P magnitude(P a) { return from_bits(to_bits(a) & (~u64(0) >> 1)); }
  friend HH_INLINE PackBits<U> to_bits(P a) { HH_PARTS(PackBits<U>, native::Integers(a.part[i])); }
};

#undef HH_PARTS
#undef HH_EACH_PART
#undef HH_PART

#if defined(__AVX2__) || defined(__aarch64__)
constexpr int interleave = HH_TANGENTS ? 1 : 2;  // tangents leave no registers for a second
#else
constexpr int interleave = 1;
#endif
using Wide = Pack<interleave>;

}  // namespace hh
