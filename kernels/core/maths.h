// Our own exp, log and phi functions: library versions differ between CPU and GPU in the last bit.
// The coefficients are Chebyshev fits; tests/core/test_maths.py holds each to its stated error.
#pragma once
#include "real.h"

namespace hh {

constexpr double ln2_high = 0.6931471803691238;  // 32 bits, so that k * ln2_high is exact
constexpr double ln2_low = 1.9082149292705877e-10;

// c0 + c1 x + c2 x^2 + ...
template <class T, class... Higher>
HH_INLINE T polynomial(T x, double c0, Higher... higher) {
  if constexpr (sizeof...(higher) == 0) {
    return T(c0);
  } else {
    return mul_add(polynomial(x, higher...), x, c0);
  }
}

// The exponential stays normal and finite up to an argument of this size.
template <class T>
constexpr double exponent_limit = is_single<T> ? 80 : 700;
constexpr double two_to_23 = 8388608.0, short_ln2_high = 0.693359375,
                 short_ln2_low = -2.12194440e-4;

template <class T>
HH_INLINE T single_exponential(T x) {
  constexpr double rounder = 1.5 * two_to_23;
  const T shifted = mul_add(x, 1.4426950408889634, rounder);
  const T k = shifted - rounder;
  const T r = mul_add(k, -short_ln2_low, mul_add(k, -short_ln2_high, x));
  const T mantissa =
      polynomial(r, 1.0, 1.0, 0.5, 0.16666577, 0.0416665546, 0.00836317763, 0.00139261818);
  return from_bits(to_bits(mantissa) + (to_bits(shifted) << 23));
}

template <class T>
HH_INLINE T double_exponential(T x) {
  constexpr double rounder = 1.5 * two_to_52;
  const T shifted = mul_add(x, 1.4426950408889634, rounder);
  const T k = shifted - rounder;
  const T r = mul_add(k, -ln2_low, mul_add(k, -ln2_high, x));
  const T mantissa = polynomial(
      r, 1.0, 1.0, 0.5000000000000001, 0.16666666666666669, 0.04166666666662413,
      0.008333333333330006, 0.0013888888917212188, 0.00019841269863250495, 2.4801521298328772e-05,
      2.755726821061043e-06, 2.762008731597295e-07, 2.5100489180890874e-08);
  return from_bits(to_bits(mantissa) + (to_bits(shifted) << 52));
}

// e^x within 2 ulp up to the limit; an x below minus that counts as it.
template <class T>
HH_INLINE T exponential(T x) {
  x = max(x, -exponent_limit<T>);
  if constexpr (is_single<T>) {
    return single_exponential(x);
  } else {
    return double_exponential(x);
  }
}

template <class T>
HH_INLINE T single_logarithm(T x) {
  constexpr unsigned root_half = 0x3F3504F3, one = 0x3F800000, two_to_23_bits = 0x4B000000;
  const Bits<T> moved = to_bits(x) + (one - root_half);
  const T k = from_bits((moved >> 23) ^ two_to_23_bits) - (two_to_23 + 127);
  const T f = from_bits((moved & 0x007FFFFFu) + root_half);
  const T s = (f - 1.0) / (f + 1.0);
  const T series = polynomial(s * s, 2, 0.666668154, 0.399748457, 0.299245211);
  return mul_add(k, short_ln2_high, mul_add(s, series, k * short_ln2_low));
}

template <class T>
HH_INLINE T double_logarithm(T x) {
  constexpr u64 root_half = 0x3FE6A09E667F3BCD, one = 0x3FF0000000000000;
  const Bits<T> moved = to_bits(x) + (one - root_half);
  const T k = to_number(moved >> 52) - 1023.0;
  const T f = from_bits((moved & 0x000FFFFFFFFFFFFF) + root_half);
  const T s = (f - 1.0) / (f + 1.0);
  const T q = s * s;
  const T series = polynomial(q, 2.0, 0.666666666666667, 0.3999999999989945, 0.28571428626001427,
                              0.22222211130560726, 0.18182889433757515, 0.15331711346672997,
                              0.14616576421644387);
  return mul_add(k, ln2_high, mul_add(s, series, k * ln2_low));
}

// ln x within 3 ulp for a positive normal x, as k ln 2 + 2 atanh((f - 1) / (f + 1)), x = 2^k f.
template <class T>
HH_INLINE T logarithm(T x) {
  if constexpr (is_single<T>) {
    return single_logarithm(x);
  } else {
    return double_logarithm(x);
  }
}

// x less the nearest whole number, for |x| < 2^22 in single precision, or 2^51.
template <class T>
HH_INLINE T from_nearest_whole(T x) {
  constexpr double rounder = 1.5 * (is_single<T> ? two_to_23 : two_to_52);
  return x - ((x + rounder) - rounder);
}

// sin(2 pi x) within 1e-15, by its Taylor series over a quarter turn.
template <class T>
HH_INLINE T sine_of_turns(T x) {
  x = from_nearest_whole(x);
  x = max(min(x, 0.5 - x), -0.5 - x);
  return x * polynomial(x * x, 6.283185307179586, -41.34170224039976, 81.60524927607506,
                        -76.70585975306139, 42.058693944897655, -15.09464257682299,
                        3.819952584848282, -0.7181223017785006, 0.10422916220813984,
                        -0.012031585942120627);
}

// phi_0 = e^z and phi_(k+1) = (phi_k - 1/k!) / z.
template <class T>
struct Phi {
  T p0, p1, p2, p3;
};

// Calls `use` with the coefficients of phi_3 from -phi_reach to 0.
constexpr double phi_reach = 1.25;
template <class T, class Use>
HH_INLINE T with_phi_3(Use use) {
  if constexpr (is_single<T>) {
    return use(0.166666663, 0.0416664612, 0.00833139764, 0.00138215435, 0.000187636563,
               1.65253779e-05);
  } else {
    return use(1.0 / 6, 0.041666666666662626, 0.008333333333150814, 0.0013888888862996253,
               0.000198412680624892, 2.480151760500613e-05, 2.7555632917787382e-06,
               2.753117693619233e-07, 2.479063822344461e-08, 1.9228643238502213e-09,
               9.938620058204952e-11);
  }
}

// For z <= 0, within 1e-14 relative (single: 1e-5). The recurrence cancels near 0, so there it runs
// backwards.
template <class T>
HH_INLINE Phi<T> phi(T z) {
  Phi<T> f;
  f.p3 = with_phi_3<T>([&](auto... c) HH_INLINED { return polynomial(z, c...); });
  f.p2 = mul_add(z, f.p3, 0.5);
  f.p1 = mul_add(z, f.p2, 1.0);
  f.p0 = mul_add(z, f.p1, 1.0);
  const Mask<T> far = z < -phi_reach;
  if (any(far)) {
    const T inverse = 1.0 / z;
    f.p0 = select(far, exponential(z), f.p0);
    f.p1 = select(far, (f.p0 - 1.0) * inverse, f.p1);
    f.p2 = select(far, (f.p1 - 1.0) * inverse, f.p2);
    f.p3 = select(far, (f.p2 - 0.5) * inverse, f.p3);
  }
  return f;
}

// (p(x) - p(y)) / (x - y) for the polynomial p: with p = c0 + z q, it is q(x) + y times that of q.
template <class T, class... Higher>
HH_INLINE T divided_difference(T x, T y, double, Higher... higher) {
  if constexpr (sizeof...(higher) == 1) {
    return polynomial(x, higher...);
  } else {
    return mul_add(divided_difference(x, y, higher...), y, polynomial(x, higher...));
  }
}

// (phi(x) - phi(y)) / (x - y) for y <= x <= 0, within 1e-11 relative (single: 1e-4), even if x = y.
// These obey d_k = phi_(k+1)(x) + y d_(k+1).
template <class T>
HH_INLINE Phi<T> phi_difference(T x, T y, const Phi<T>& of_x) {
  Phi<T> d;
  d.p3 = with_phi_3<T>([&](auto... c) HH_INLINED { return divided_difference(x, y, c...); });
  d.p2 = mul_add(y, d.p3, of_x.p3);
  d.p1 = mul_add(y, d.p2, of_x.p2);
  d.p0 = mul_add(y, d.p1, of_x.p1);
  const Mask<T> distant = y < -phi_reach;
  if (any(distant)) {
    const T inverse = 1.0 / y;
    d.p0 = select(distant, of_x.p0 * phi(y - x).p1, d.p0);
    d.p1 = select(distant, (d.p0 - of_x.p1) * inverse, d.p1);
    d.p2 = select(distant, (d.p1 - of_x.p2) * inverse, d.p2);
    d.p3 = select(distant, (d.p2 - of_x.p3) * inverse, d.p3);
  }
  return d;
}

// The phi functions of 2z from those of z. All terms are positive, so nothing cancels.
template <class T>
HH_INLINE Phi<T> doubled(const Phi<T>& f) {
  const T grown = f.p0 + 1.0;
  return {f.p0 * f.p0, 0.5 * (f.p1 * grown), 0.25 * mul_add(f.p2, grown, f.p1),
          0.125 * mul_add(f.p3, grown, mul_add(f.p1, 0.5, f.p2))};
}

}  // namespace hh
