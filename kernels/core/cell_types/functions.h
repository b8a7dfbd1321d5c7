// What the equations of a model with variables, and those of a block, may call.
#pragma once
#include "singularities.h"

namespace hh {

// (e^x - 1) / x is phi_1(x), and e^x phi_1(-x) too.
template <class T>
HH_INLINE T exprel(T x) {
  const T below = phi(-abs(x)).p1;
  return select(x > 0.0, bounded_exponential(x) * below, below);
}
template <class T>
HH_INLINE T exprel_slope(T x) {
  const Phi<T> f = phi(-abs(x));
  return select(x > 0.0, bounded_exponential(x) * f.p2, f.p1 - f.p2);
}

// Which variable, if any, has taken a function out of its domain.
template <class T>
struct Domain {
  static constexpr double nobody_yet = -1, rounding = 1e-9;
  T culprit = nobody_yet;
  HH_INLINE void require(Mask<T> holds, int place) {
    culprit = select(holds, culprit, double(place));
  }
  HH_INLINE void of_logarithm(T x, int place) { require(x > 0.0, place); }
  HH_INLINE void of_root(T x, int place) { require(x > -rounding, place); }
};

}  // namespace hh
