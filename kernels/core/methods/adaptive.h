// The adaptive method: RK4 with a small step wherever the large one would be unstable.
#pragma once
#include "rk4.h"

namespace hh {

// Where the small step from `time` toward `end` stops. It is `usual` long, and up to 64 times
// shorter where the `rate` of relaxation is far beyond a spike's.
template <class T, class Length>
HH_INLINE T small_step_end(T rate, T time, T end, Length usual) {
  constexpr double comfortable = 2.0;  // rate x step
  T h = usual;
  const Mask<T> extreme = rate * usual > comfortable;
  if (any(extreme)) h = select(extreme, max(comfortable / rate, usual / 64), h);
  // The margin keeps rounding from leaving a sliver before `end`.
  return select(end - time > h * (is_single<T> ? 1.001 : 1 + 1e-9), time + h, end);
}

namespace methods {

struct adaptive : rk4 {
  static constexpr bool minds_stiffness = true, takes_small_steps = true;

  template <class Slope, class T>
  static HH_INLINE T segment_end(const Parameters& params, const Slope& first, T surge,
                                 Mask<T> stiff, T time, T end) {
    if (!any(stiff)) return end;
    const Real small = params.stiff_dt;
    return select(stiff, small_step_end(stiffness(first, surge, small), time, end, small), end);
  }
};

}  // namespace methods
}  // namespace hh
