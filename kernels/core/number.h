// The contract between the core and a number type, and its implementation for double.
// real.h has that for single precision.
//
// Core templates use only + - * /, comparisons and the functions below. Each is exact or correctly
// rounded and acts on every lane alone, so a SIMD pack (cpu/pack.h) gives the bits of a double.
#pragma once

#if defined(__CUDACC__)
#define HH_INLINE __device__ __forceinline__
#define HH_ONCE HH_INLINE
#define HH_INLINED
#define HH_SHARED __shared__
#define HH_COPY memcpy
#else
#define HH_COPY __builtin_memcpy
#define HH_INLINE inline __attribute__((always_inline))
#define HH_INLINED __attribute__((always_inline))  // for a lambda
#define HH_ONCE inline __attribute__((noinline))   // large, and not worth compiling twice
#define HH_SHARED                                  // among the threads of a team
#endif

// A loop that is always unrolled, so that the arrays that it indexes can stay in registers.
#if defined(__CUDA_ARCH__)
#define HH_EACH(i, count) _Pragma("unroll") for (int i = 0; i < (count); ++i)
#else
#define HH_EACH(i, count) _Pragma("GCC unroll 16") for (int i = 0; i < (count); ++i)
#endif

namespace hh {

using i32 = int;
using i64 = long long;
using u64 = unsigned long long;

// The time of an event that does not happen. NVRTC has no INFINITY.
constexpr double never = 1e300;

#if defined(__CUDACC__)
HH_INLINE double mul_add(double a, double b, double c) { return fma(a, b, c); }
HH_INLINE double abs(double a) { return fabs(a); }
HH_INLINE double sqrt(double a) { return ::sqrt(a); }
HH_INLINE u64 to_bits(double a) { return u64(__double_as_longlong(a)); }
HH_INLINE double from_bits(u64 a) { return __longlong_as_double(i64(a)); }
HH_INLINE u64 take_ticket(u64* counter) { return atomicAdd(counter, u64(1)); }
HH_INLINE void raise_flag(i32* flag) { atomicAdd(flag, 1); }
#else
HH_INLINE double mul_add(double a, double b, double c) { return __builtin_fma(a, b, c); }
HH_INLINE double abs(double a) { return __builtin_fabs(a); }
HH_INLINE double sqrt(double a) { return __builtin_sqrt(a); }
HH_INLINE u64 to_bits(double a) {
  u64 bits;
  __builtin_memcpy(&bits, &a, sizeof a);
  return bits;
}
HH_INLINE double from_bits(u64 bits) {
  double a;
  __builtin_memcpy(&a, &bits, sizeof a);
  return a;
}
HH_INLINE u64 take_ticket(u64* counter) { return __atomic_fetch_add(counter, 1, __ATOMIC_RELAXED); }
// On the CPU a team is one thread.
HH_INLINE void raise_flag(i32* flag) { *flag = 1; }
#endif

HH_INLINE double select(bool mask, double yes, double no) { return mask ? yes : no; }
HH_INLINE double min(double a, double b) { return a < b ? a : b; }
HH_INLINE double max(double a, double b) { return a > b ? a : b; }
HH_INLINE double min_abs(double a, double b) { return min(abs(a), abs(b)); }
HH_INLINE unsigned lane_bits(bool mask) { return mask; }
HH_INLINE bool any(bool mask) { return mask; }
HH_INLINE u64 multiply_32(u64 a, u64 b) { return u64(unsigned(a)) * unsigned(b); }
HH_INLINE double gather(const double* values, u64 index) { return values[index]; }

template <class T>
constexpr bool is_scalar = sizeof(T) <= sizeof(double);
template <class T>
using Mask = decltype(T() < T());
template <class T>
using Bits = decltype(to_bits(T()));

// std::conditional_t, which NVRTC lacks.
template <bool First, class A, class B>
struct Choice {
  using Type = A;
};
template <class A, class B>
struct Choice<false, A, B> {
  using Type = B;
};
template <bool First, class A, class B>
using Either = typename Choice<First, A, B>::Type;

// A whole number below 2^52 is the mantissa of itself plus 2^52.
constexpr double two_to_52 = 4503599627370496.0;
constexpr u64 two_to_52_bits = 0x4330000000000000;

template <class T>
HH_INLINE Bits<T> to_integer(T whole) {
  return to_bits(whole + two_to_52) ^ two_to_52_bits;
}

template <class B>
HH_INLINE auto to_number(B integer) {
  return from_bits(integer ^ two_to_52_bits) - two_to_52;
}

}  // namespace hh
