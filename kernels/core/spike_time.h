// The spike time within a step, from the cubic Hermite interpolant of V.
#pragma once
#include "maths.h"

namespace hh {

// The fraction of the step, in [0, 1], at which the cubic crosses 0. It starts at below < 0 and
// ends at above >= 0; the slopes are per whole step. Newton's method, with bisection whenever it
// would leave the bracket. A lane stops on its own, so its answer does not depend on the others.
template <class T>
HH_INLINE T hermite_root(Mask<T> wanted, T below, T above, T start_slope, T end_slope) {
  const T rise = above - below;
  const T cubic = mul_add(rise, -2.0, start_slope + end_slope);
  const T square = rise - start_slope - cubic;
  T low = 0.0, high = 1.0, s = -below / rise;
  for (int iteration = 0; iteration < 60 && any(wanted); ++iteration) {
    const T inner = mul_add(cubic, s, square), middle = mul_add(inner, s, start_slope);
    const T value = mul_add(middle, s, below);
    const T derivative = mul_add(mul_add(cubic, s, inner), s, middle);
    low = select(value < 0.0, s, low);
    high = select(value < 0.0, high, s);
    const T newton = s - value / derivative;
    const Mask<T> inside = (newton >= low) & (newton <= high);
    // Newton's next change would be the square of this one, so below rounding.
    const Mask<T> converged = inside & (magnitude(newton - s) < 1e-8);
    s = select(wanted, select(inside, newton, 0.5 * (low + high)), s);
    wanted = wanted & !converged;
  }
  return s;
}

}  // namespace hh
