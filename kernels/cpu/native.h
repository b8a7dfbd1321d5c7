// One vector of this instruction set, of doubles or of floats. pack.h builds on these.
#pragma once
#include "../core/real.h"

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

namespace hh::native {

#if defined(__AVX512F__)
constexpr int bytes = 64;
#elif defined(__AVX2__)
constexpr int bytes = 32;
#else
constexpr int bytes = 16;
#endif

using Doubles = double __attribute__((vector_size(bytes)));
using Floats = float __attribute__((vector_size(bytes)));
using Integers = u64 __attribute__((vector_size(bytes)));

#if defined(__AVX512F__)
using DoubleFlags = __mmask8;
using FloatFlags = __mmask16;
#else
using DoubleFlags = decltype(Doubles() < Doubles());
using FloatFlags = decltype(Floats() < Floats());
#endif

// By the element. Stored is the same vector in memory, at any alignment.
template <class E>
struct Types;
template <>
struct Types<double> {
  using Numbers = Doubles;
  using Integer = u64;
  using Bits = Integers;
  using Flags = DoubleFlags;
  typedef double Stored __attribute__((vector_size(bytes), aligned(8)));
};
template <>
struct Types<float> {
  using Numbers = Floats;
  using Integer = unsigned;
  using Bits = unsigned __attribute__((vector_size(bytes)));
  using Flags = FloatFlags;
  typedef float Stored __attribute__((vector_size(bytes), aligned(4)));
};

// Subtracting 0 changes no number, not even -0.
HH_INLINE Doubles splat(double a) { return a - Doubles{}; }
HH_INLINE Floats splat(float a) { return a - Floats{}; }

#if defined(__AVX512F__)
#define HH_FOR_BOTH(V, Flags, type)                                                        \
  HH_INLINE V mul_add(V a, V b, V c) { return _mm512_fmadd_##type(a, b, c); }              \
  HH_INLINE Flags less(V a, V b) { return _mm512_cmp_##type##_mask(a, b, _CMP_LT_OQ); }    \
  HH_INLINE Flags at_most(V a, V b) { return _mm512_cmp_##type##_mask(a, b, _CMP_LE_OQ); } \
  HH_INLINE Flags equal(V a, V b) { return _mm512_cmp_##type##_mask(a, b, _CMP_EQ_OQ); }   \
  HH_INLINE V select(Flags f, V a, V b) { return _mm512_mask_blend_##type(f, b, a); }      \
  HH_INLINE V min(V a, V b) { return _mm512_min_##type(a, b); }                            \
  HH_INLINE V max(V a, V b) { return _mm512_max_##type(a, b); }                            \
  HH_INLINE V min_abs(V a, V b) { return _mm512_range_##type(a, b, 0b1010); }              \
  HH_INLINE unsigned lane_bits(Flags f) { return f; }
HH_FOR_BOTH(Doubles, DoubleFlags, pd)
HH_FOR_BOTH(Floats, FloatFlags, ps)
HH_INLINE bool any(DoubleFlags a, DoubleFlags b) { return !_kortestz_mask8_u8(a, b); }
HH_INLINE bool any(FloatFlags a, FloatFlags b) { return !_kortestz_mask16_u8(a, b); }
HH_INLINE Integers multiply_32(Integers a, Integers b) {
  return Integers(_mm512_mul_epu32(__m512i(a), __m512i(b)));
}
HH_INLINE void widen(FloatFlags f, DoubleFlags* halves) {
  halves[0] = DoubleFlags(f), halves[1] = DoubleFlags(f >> 8);
}
HH_INLINE FloatFlags narrow(const DoubleFlags* halves) {
  return FloatFlags(halves[0] | halves[1] << 8);
}
#else
#define HH_FOR_BOTH(V, Flags, Integer)                                            \
  HH_INLINE Flags less(V a, V b) { return a < b; }                                \
  HH_INLINE Flags at_most(V a, V b) { return a <= b; }                            \
  HH_INLINE Flags equal(V a, V b) { return a == b; }                              \
  HH_INLINE V select(Flags f, V a, V b) { return f ? a : b; }                     \
  HH_INLINE V min(V a, V b) { return a < b ? a : b; }                             \
  HH_INLINE V max(V a, V b) { return a > b ? a : b; }                             \
  HH_INLINE V min_abs(V a, V b) {                                                 \
    constexpr Integer unsigned_part = ~(Integer(1) << (8 * sizeof(Integer) - 1)); \
    return min(V(Flags(a) & unsigned_part), V(Flags(b) & unsigned_part));         \
  }
HH_FOR_BOTH(Doubles, DoubleFlags, i64)
HH_FOR_BOTH(Floats, FloatFlags, i32)
#if defined(__AVX2__)
#if defined(__clang__)
HH_INLINE Doubles mul_add(Doubles a, Doubles b, Doubles c) { return _mm256_fmadd_pd(a, b, c); }
HH_INLINE Floats mul_add(Floats a, Floats b, Floats c) { return _mm256_fmadd_ps(a, b, c); }
#else
HH_INLINE Doubles mul_add(Doubles a, Doubles b, Doubles c) {
  return __builtin_ia32_vfmaddpd256(a, b, c);
}
HH_INLINE Floats mul_add(Floats a, Floats b, Floats c) {
  return __builtin_ia32_vfmaddps256(a, b, c);
}
#endif
HH_INLINE unsigned lane_bits(DoubleFlags f) {
  return unsigned(__builtin_ia32_movmskpd256(Doubles(f)));
}
HH_INLINE unsigned lane_bits(FloatFlags f) {
  return unsigned(__builtin_ia32_movmskps256(Floats(f)));
}
HH_INLINE Integers multiply_32(Integers a, Integers b) {
  return Integers(__builtin_ia32_pmuludq256(FloatFlags(a), FloatFlags(b)));
}
#else
#if defined(__aarch64__)
HH_INLINE Doubles mul_add(Doubles a, Doubles b, Doubles c) {
  return Doubles(vfmaq_f64(float64x2_t(c), float64x2_t(a), float64x2_t(b)));
}
HH_INLINE Floats mul_add(Floats a, Floats b, Floats c) {
  return Floats(vfmaq_f32(float32x4_t(c), float32x4_t(a), float32x4_t(b)));
}
#else
// Slow without FMA hardware, but the same bits.
HH_INLINE Doubles mul_add(Doubles a, Doubles b, Doubles c) {
  return Doubles{__builtin_fma(a[0], b[0], c[0]), __builtin_fma(a[1], b[1], c[1])};
}
HH_INLINE Floats mul_add(Floats a, Floats b, Floats c) {
  HH_EACH(lane, 4) c[lane] = __builtin_fmaf(a[lane], b[lane], c[lane]);
  return c;
}
#endif
HH_INLINE unsigned lane_bits(DoubleFlags f) { return unsigned((f[0] & 1) | (f[1] & 2)); }
HH_INLINE unsigned lane_bits(FloatFlags f) {
  return unsigned((f[0] & 1) | (f[1] & 2) | (f[2] & 4) | (f[3] & 8));
}
HH_INLINE Integers multiply_32(Integers a, Integers b) {
  return (a & 0xFFFFFFFF) * (b & 0xFFFFFFFF);
}
#endif
template <class Flags>
HH_INLINE bool any(Flags a, Flags b) {
  return lane_bits(a | b);
}
#endif
#undef HH_FOR_BOTH

// The lanes of `from`, converted one by one, as vectors of another type.
template <class To, class From, int Count>
HH_INLINE void convert(const void* from, void* to) {
  typedef From Source __attribute__((vector_size(Count * sizeof(From))));
  typedef To Target __attribute__((vector_size(Count * sizeof(To))));
  Source source;
  __builtin_memcpy(&source, from, sizeof source);
  const Target target = __builtin_convertvector(source, Target);
  __builtin_memcpy(to, &target, sizeof target);
}

HH_INLINE void widen(Floats a, Doubles* halves) { convert<double, float, bytes / 4>(&a, halves); }
HH_INLINE Floats narrow(const Doubles* halves) {
  Floats a;
  convert<float, double, bytes / 4>(halves, &a);
  return a;
}
#if !defined(__AVX512F__)
HH_INLINE void widen(FloatFlags f, DoubleFlags* halves) {
  convert<i64, i32, bytes / 4>(&f, halves);
}
HH_INLINE FloatFlags narrow(const DoubleFlags* halves) {
  FloatFlags f;
  convert<i32, i64, bytes / 4>(halves, &f);
  return f;
}
#endif

// Plain loads: the gather instruction is three times slower where microcode guards it.
template <class E, int... Lane>
HH_INLINE auto gather(const E* values, const i64* at) {
  constexpr int count = sizeof...(Lane);
  if constexpr (count * sizeof(E) < bytes) {
    return gather<E, Lane..., count>(values, at);
  } else {
    return typename Types<E>::Numbers{values[at[Lane]]...};
  }
}

// Element i of each of the vector's quads, which lie one after another.
template <class E, int... Lane>
HH_INLINE auto of_quads(const E* quads, int i) {
  constexpr int count = sizeof...(Lane);
  if constexpr (count * sizeof(E) < bytes) {
    return of_quads<E, Lane..., count>(quads, i);
  } else {
    return typename Types<E>::Numbers{quads[4 * Lane + i]...};
  }
}

// A transposition, most of whose work the four calls share.
#if defined(__AVX2__) && !defined(__AVX512F__) && !defined(__clang__)
HH_INLINE Doubles of_quads(const double* quads, int i) {
  typedef double Pair __attribute__((vector_size(16), aligned(8)));
  const Pair* const pairs = reinterpret_cast<const Pair*>(quads) + i / 2;
  const Doubles a =
      __builtin_ia32_vinsertf128_pd256(__builtin_ia32_pd256_pd(pairs[0]), pairs[4], 1);
  const Doubles b =
      __builtin_ia32_vinsertf128_pd256(__builtin_ia32_pd256_pd(pairs[2]), pairs[6], 1);
  return i % 2 ? __builtin_ia32_unpckhpd256(a, b) : __builtin_ia32_unpcklpd256(a, b);
}

HH_INLINE Floats of_quads(const float* quads, int i) {
  typedef float Quad __attribute__((vector_size(16), aligned(4)));
  const auto joined = [&](int k) HH_INLINED {
    const Quad* const each = reinterpret_cast<const Quad*>(quads);
    return __builtin_ia32_vinsertf128_ps256(__builtin_ia32_ps256_ps(each[k]), each[k + 4], 1);
  };
  const auto zipped = [&](Floats a, Floats b) HH_INLINED {
    return i / 2 ? __builtin_ia32_unpckhps256(a, b) : __builtin_ia32_unpcklps256(a, b);
  };
  const Floats a = zipped(joined(0), joined(1)), b = zipped(joined(2), joined(3));
  return i % 2 ? __builtin_ia32_shufps256(a, b, 0xEE) : __builtin_ia32_shufps256(a, b, 0x44);
}
#endif

template <class E, class V>
HH_INLINE void scatter(E* values, const i64* at, V a) {
  HH_EACH(lane, int(bytes / sizeof(E))) values[at[lane]] = a[lane];
}

#if defined(__AVX512F__)
HH_INLINE void scatter(double* values, const i64* at, Doubles a) {
  _mm512_i64scatter_pd(values, _mm512_loadu_si512(at), a, 8);
}
#endif

HH_INLINE Doubles sqrt(Doubles a) {
#if defined(__AVX2__) && !defined(__AVX512F__) && !defined(__clang__)
  return __builtin_ia32_sqrtpd256(a);
#else
  HH_EACH(lane, bytes / 8) a[lane] = __builtin_sqrt(a[lane]);
  return a;
#endif
}
HH_INLINE Floats sqrt(Floats a) {
  HH_EACH(lane, bytes / 4) a[lane] = __builtin_sqrtf(a[lane]);
  return a;
}

}  // namespace hh::native
