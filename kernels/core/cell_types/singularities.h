// What a generated header needs: its functions, and the repair of rates that are 0/0 somewhere.
//
// The place moves with the constants, so each point finds it as it starts. Around it, where the
// rate would cancel, a polynomial through six nearby values takes over.
#pragma once
#include "../membrane.h"

namespace hh {

// These give finite numbers for any finite argument.
template <class T>
HH_INLINE T bounded_exponential(T x) {
  return exponential(min(x, exponent_limit<T>));
}
template <class T>
HH_INLINE T bounded_logarithm(T x) {
  return logarithm(max(x, is_single<T> ? 1e-37 : 1e-300));
}
template <class T>
HH_INLINE T bounded_root(T x) {
  return sqrt(max(x, 0.0));
}
template <class T>
HH_INLINE T one_if_below(T a, T b) {
  return select(a < b, T(1.0), T(0.0));
}

// A patch is its centre, and then Newton's coefficients on these Chebyshev nodes.
constexpr int patch_nodes = 6;
constexpr double patch_mv = in_single ? 0.5 : 0.2;

HH_INLINE double patch_node(int i) {
  const double size = i < 2 ? 0.9659258262890683 : i < 4 ? 0.7071067811865476 : 0.25881904510252074;
  return (i & 1 ? patch_mv : -patch_mv) * size;
}

// A denominator's zero number `which` from below, as hhgpu/models/curves.py counts them.
template <class F>
HH_ONCE double zero_of(F denominator, int which) {
  double before = 0, here = 0;
  for (double v = -200.37; v < 200; v += 1) {
    const double after = abs(denominator(v));
    if (before > here && here <= after) {
      double centre = v - 1, least = here;
      for (int tried = 0; tried < 60; ++tried) {  // halve the reach, and try both sides
        const double reach = from_bits(u64(1022 - tried / 2) << 52);
        const double other = tried & 1 ? centre + reach : centre - reach;
        const double size = abs(denominator(other));
        if (size < least) centre = other, least = size;
      }
      if (least < 1e-4 * min(before, after) && which-- == 0) return centre;
    }
    before = here, here = after;
  }
  return 1e4;  // which no voltage comes near
}

template <class F>
HH_ONCE void fit_patch(F rate, double centre, double* patch) {
  patch[0] = centre;
  double* const c = patch + 1;
  for (int i = 0; i < patch_nodes; ++i) {
    c[i] = rate(centre + patch_node(i));
    for (int j = 0; j < i; ++j) c[i] = (c[i] - c[j]) / (patch_node(i) - patch_node(j));
  }
}

struct RepairSingularities {
  template <class T, class P>
  HH_INLINE void value(T v, const P& p, int patch, T& rate) const {
    repair<false>(v, p, patch, rate);
  }
  template <class T, class P>
  HH_INLINE void by_v(T v, const P& p, int patch, T& derivative) const {
    repair<true>(v, p, patch, derivative);
  }

 private:
  template <bool Derivative, class T, class P>
  static HH_INLINE void repair(T v, const P& p, int patch, T& result) {
    const T offset = v - p[patch];
    const Mask<T> near = abs(offset) < patch_mv;
    if (__builtin_expect(!any(near), 1)) return;
    T sum = p[patch + patch_nodes], slope = 0.0;
    HH_EACH(k, patch_nodes - 1) {
      const T distance = offset - patch_node(patch_nodes - 2 - k);
      slope = mul_add(slope, distance, sum);
      sum = mul_add(sum, distance, p[patch + patch_nodes - 1 - k]);
    }
    result = select(near, Derivative ? slope : sum, result);
  }
};

// It only takes note, as that of classic.h does. A voltage that is NaN leaves the note as it is.
template <class T>
struct NoteSingularities {
  T nearest = 1e4;
  template <class P>
  HH_INLINE void value(T v, const P& p, int patch, T&) {
    nearest = min(abs(v - p[patch]), nearest);
  }
  template <class P>
  HH_INLINE void by_v(T, const P&, int, T&) const {}
  HH_INLINE Mask<T> near_singularity() const { return nearest < patch_mv; }
};

}  // namespace hh
