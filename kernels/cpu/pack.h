// The core's number type on the CPU (see core/number.h): U native vectors of E, side by side.
// A step is one long chain of dependent operations, so a second vector fills the gaps in the first.
#pragma once
#include "native.h"

namespace hh {

// Run a statement for each part i. Spelled out, since loops make GCC compile this far slower.
#define HH_PART(number, statement) \
  if constexpr (number < U) {      \
    constexpr int i = number;      \
    statement;                     \
  }
#define HH_EACH_PART(statement) \
  HH_PART(0, statement) HH_PART(1, statement) HH_PART(2, statement) HH_PART(3, statement)

// Return a Result whose part i is `expression`.
#define HH_PARTS(Result, expression)           \
  Result result;                               \
  HH_EACH_PART(result.part[i] = (expression)); \
  return result

template <class E>
constexpr int native_lanes = native::bytes / sizeof(E);

template <class E, int U>
struct PackMask {
  typename native::Types<E>::Flags part[U];
  using M = PackMask;
  friend HH_INLINE M operator&(M a, M b) { HH_PARTS(M, a.part[i] & b.part[i]); }
  friend HH_INLINE M operator|(M a, M b) { HH_PARTS(M, a.part[i] | b.part[i]); }
  friend HH_INLINE M operator!(M a) { HH_PARTS(M, ~a.part[i]); }
  friend HH_INLINE bool any(M a) {
    if constexpr (U > 2) a.part[0] |= a.part[1] | a.part[2];
    return native::any(a.part[0], a.part[U - 1]);
  }
  // Bit l is lane l.
  friend HH_INLINE unsigned lane_bits(M a) {
    unsigned bits = 0;
    HH_EACH_PART(bits |= native::lane_bits(a.part[i]) << (i * native_lanes<E>));
    return bits;
  }
};

template <class E, int U>
struct Pack;

template <class E, int U>
struct PackBits {
  using Integers = typename native::Types<E>::Bits;
  Integers part[U];
  using B = PackBits;
  using P = Pack<E, U>;
  PackBits() = default;
  HH_INLINE PackBits(typename native::Types<E>::Integer value) {
    HH_EACH_PART(part[i] = Integers{} + value);
  }
  friend HH_INLINE B operator+(B a, B b) { HH_PARTS(B, a.part[i] + b.part[i]); }
  friend HH_INLINE B operator&(B a, B b) { HH_PARTS(B, a.part[i] & b.part[i]); }
  friend HH_INLINE B operator^(B a, B b) { HH_PARTS(B, a.part[i] ^ b.part[i]); }
  friend HH_INLINE B operator<<(B a, int by) { HH_PARTS(B, a.part[i] << by); }
  friend HH_INLINE B operator>>(B a, int by) { HH_PARTS(B, a.part[i] >> by); }
  friend HH_INLINE B multiply_32(B a, B b) {
    HH_PARTS(B, native::multiply_32(a.part[i], b.part[i]));
  }
  friend HH_INLINE P from_bits(B a) { HH_PARTS(P, typename P::Numbers(a.part[i])); }
  friend HH_INLINE P gather(const E* values, B index) {
    i64 at[P::lanes];
    __builtin_memcpy(at, &index, sizeof at);
    return P::gather(values, at);
  }
};

template <class E, int U>
struct Pack {
  using Numbers = typename native::Types<E>::Numbers;
  using Stored = typename native::Types<E>::Stored;
  static constexpr int each = native_lanes<E>, lanes = U * each;
  Numbers part[U];
  using P = Pack;
  using M = PackMask<E, U>;
  using B = PackBits<E, U>;
  Pack() = default;
  HH_INLINE Pack(double value) { HH_EACH_PART(part[i] = native::splat(E(value))); }
  HH_INLINE Pack(Single value) { HH_EACH_PART(part[i] = native::splat(value.value)); }
  static HH_INLINE P load(const E* values) {
    HH_PARTS(P, *reinterpret_cast<const Stored*>(values + i * each));
  }
  HH_INLINE void store(E* values) const {
    HH_EACH_PART(*reinterpret_cast<Stored*>(values + i * each) = part[i]);
  }
  static HH_INLINE P gather(const E* values, const i64* at) {
    HH_PARTS(P, native::gather<E>(values, at + i * each));
  }
  static HH_INLINE P of_quads(const E* quads, int element) {
    HH_PARTS(P, native::of_quads(quads + 4 * i * each, element));
  }
  HH_INLINE void scatter(E* values, const i64* at) const {
    HH_EACH_PART(native::scatter(values, at + i * each, part[i]));
  }
  HH_INLINE E operator[](int lane) const { return part[lane / each][lane % each]; }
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
  friend HH_INLINE M is_by(P time, P limit) { return time <= limit; }
  friend HH_INLINE P mul_add(P a, P b, P c) {
    HH_PARTS(P, native::mul_add(a.part[i], b.part[i], c.part[i]));
  }
  friend HH_INLINE P select(M mask, P yes, P no) {
    HH_PARTS(P, native::select(mask.part[i], yes.part[i], no.part[i]));
  }
  friend HH_INLINE P min(P a, P b) { HH_PARTS(P, native::min(a.part[i], b.part[i])); }
  friend HH_INLINE P max(P a, P b) { HH_PARTS(P, native::max(a.part[i], b.part[i])); }
  friend HH_INLINE P min_abs(P a, P b) { HH_PARTS(P, native::min_abs(a.part[i], b.part[i])); }
  friend HH_INLINE P sqrt(P a) { HH_PARTS(P, native::sqrt(a.part[i])); }
  friend HH_INLINE P abs(P a) {
    return from_bits(to_bits(a) & (typename native::Types<E>::Integer(-1) >> 1));
  }
  friend HH_INLINE B to_bits(P a) { HH_PARTS(B, typename B::Integers(a.part[i])); }
};

// For a Pack and for a PackMask.
template <template <class, int> class Of, int U>
HH_INLINE Of<double, U> widen(Of<double, U> a) {
  return a;
}

template <template <class, int> class Of, int U>
HH_INLINE Of<double, 2 * U> widen(Of<float, U> a) {
  Of<double, 2 * U> wide;
  HH_EACH_PART(native::widen(a.part[i], wide.part + 2 * i));
  return wide;
}

#if HH_SINGLE
using Element = float;

template <template <class, int> class Of, int Parts, int U = Parts / 2>
HH_INLINE Of<float, U> narrow(Of<double, Parts> a) {
  using Result = Of<float, U>;
  HH_PARTS(Result, native::narrow(a.part + 2 * i));
}
#else
using Element = double;

template <template <class, int> class Of, int U>
HH_INLINE Of<double, U> narrow(Of<double, U> a) {
  return a;
}
#endif

#undef HH_PARTS
#undef HH_EACH_PART
#undef HH_PART

#if defined(__AVX2__) || defined(__aarch64__)
constexpr int interleave = has_tangents ? 1 : 2;  // tangents leave no registers for a second
#else
constexpr int interleave = 1;
#endif
using Lanes = Pack<Element, interleave>;

}  // namespace hh
