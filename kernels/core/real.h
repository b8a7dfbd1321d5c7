// Real, the number type of a neuron's state. Absolute times, counters and sums stay double: they
// are wide. `widen` and `narrow` convert, and do nothing in double precision.
#pragma once
#include "features.h"
#include "number.h"

namespace hh {

// A float that stays one: a double beside it is rounded first, where C++ would widen the float.
// `never` becomes infinity.
struct Single {
  float value;
  Single() = default;
  HH_INLINE Single(double wide) : value(float(wide)) {}
  static HH_INLINE Single of(float value) {
    Single a;
    a.value = value;
    return a;
  }

  using S = Single;
  friend HH_INLINE S operator+(S a, S b) { return of(a.value + b.value); }
  friend HH_INLINE S operator-(S a, S b) { return of(a.value - b.value); }
  friend HH_INLINE S operator*(S a, S b) { return of(a.value * b.value); }
  friend HH_INLINE S operator/(S a, S b) { return of(a.value / b.value); }
  friend HH_INLINE S operator-(S a) { return of(-a.value); }
  friend HH_INLINE S& operator+=(S& a, S b) { return a = a + b; }
  friend HH_INLINE bool operator<(S a, S b) { return a.value < b.value; }
  friend HH_INLINE bool operator<=(S a, S b) { return a.value <= b.value; }
  friend HH_INLINE bool operator>(S a, S b) { return b < a; }
  friend HH_INLINE bool operator>=(S a, S b) { return b <= a; }
  friend HH_INLINE bool operator==(S a, S b) { return a.value == b.value; }
  friend HH_INLINE bool operator!=(S a, S b) { return !(a == b); }
  friend HH_INLINE S select(bool mask, S yes, S no) { return of(mask ? yes.value : no.value); }
  friend HH_INLINE S min(S a, S b) { return select(a < b, a, b); }
  friend HH_INLINE S max(S a, S b) { return select(a > b, a, b); }
  friend HH_INLINE S min_abs(S a, S b) { return min(abs(a), abs(b)); }
#if defined(__CUDACC__)
  friend HH_INLINE S mul_add(S a, S b, S c) { return of(fmaf(a.value, b.value, c.value)); }
  friend HH_INLINE S abs(S a) { return of(fabsf(a.value)); }
  friend HH_INLINE S sqrt(S a) { return of(sqrtf(a.value)); }
#else
  friend HH_INLINE S mul_add(S a, S b, S c) {
    return of(__builtin_fmaf(a.value, b.value, c.value));
  }
  friend HH_INLINE S abs(S a) { return of(__builtin_fabsf(a.value)); }
  friend HH_INLINE S sqrt(S a) { return of(__builtin_sqrtf(a.value)); }
#endif
};

HH_INLINE unsigned to_bits(Single a) {
  unsigned bits;
  HH_COPY(&bits, &a.value, sizeof bits);
  return bits;
}
HH_INLINE Single from_bits(unsigned bits) {
  Single a;
  HH_COPY(&a.value, &bits, sizeof bits);
  return a;
}

#if HH_SINGLE
using Real = Single;
#else
using Real = double;
#endif

HH_INLINE double widen(double a) { return a; }
HH_INLINE double widen(Single a) { return a.value; }
HH_INLINE bool widen(bool mask) { return mask; }
HH_INLINE Real narrow(double a) { return a; }
HH_INLINE bool narrow(bool mask) { return mask; }

template <class T>
using Wide = decltype(widen(T()));
template <class T>
constexpr bool is_single = sizeof(T) < sizeof(Wide<T>);

// The time of an event, which may be never.
HH_INLINE double wide_time(Real time) { return time == never ? never : widen(time); }

// For times, which are not negative. Their bits order as they do, and comparing those is cheaper
// on most GPUs.
HH_INLINE bool is_by(double time, double limit) {
  return i64(to_bits(time)) <= i64(to_bits(limit));
}

}  // namespace hh
