// The spike time within a segment, from the cubic Hermite interpolant of V.
#pragma once
#include "maths.h"

namespace hh {

// Over the fraction s of a segment, from its values and its slopes per whole segment at both ends.
template <class T>
struct Cubic {
  T start, rise, linear, cubic, square;

  HH_INLINE Cubic(T first, T last, T first_slope, T last_slope)
      : start(first),
        rise(last - first),
        linear(first_slope),
        cubic(mul_add(rise, -2.0, first_slope + last_slope)),
        square(rise - first_slope - cubic) {}

  HH_INLINE T value(T s) const { return mul_add(middle(s), s, start); }
  HH_INLINE T slope(T s) const { return mul_add(mul_add(cubic, s, inner(s)), s, middle(s)); }

  // Where it crosses 0, if it starts below and ends at or above. Newton's method, with bisection
  // whenever it would leave the bracket. A lane stops on its own, so its answer is its own.
  HH_INLINE T root(Mask<T> wanted) const {
    T low = 0.0, high = 1.0, s = -start / rise;
    for (int iteration = 0; iteration < 60 && any(wanted); ++iteration) {
      const T height = value(s);
      low = select(height < 0.0, s, low);
      high = select(height < 0.0, high, s);
      const T newton = s - height / slope(s);
      const Mask<T> inside = (newton >= low) & (newton <= high);
      // Newton's next change would be the square of this one, so below rounding.
      const Mask<T> converged = inside & (abs(newton - s) < (is_single<T> ? 2e-4 : 1e-8));
      s = select(wanted, select(inside, newton, 0.5 * (low + high)), s);
      wanted = wanted & !converged;
    }
    return s;
  }

 private:
  HH_INLINE T inner(T s) const { return mul_add(cubic, s, square); }
  HH_INLINE T middle(T s) const { return mul_add(inner(s), s, linear); }
};

}  // namespace hh
