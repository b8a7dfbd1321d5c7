// The classical Runge-Kutta step, and the test of whether it is safe.
//
// A method is a struct in hh::methods, named as its file and in hhgpu/sweep/methods.py:
//
//   method     outside the refractory period   inside it         outside it, but too stiff for RK4
//   rk4        RK4                             RK4               RK4
//   adaptive   RK4                             small RK4 steps   small RK4 steps
//   etd4rk     RK4                             ETD4RK            ETD4RK, in small steps if need be
//   library    RK4                             frozen            small RK4 steps
#pragma once
#include "../neuron.h"

namespace hh {

// A scheme is made for one segment, from the relaxation at its start and its length. It then takes
// x through the segment: field(stage, y) is the slope at y, for stages 1 and 2 in the middle and
// stage 3 at the end.
template <class T, int Count, class Length = T>
struct Rk4 {
  using X = Membrane<T, Count>;
  Length h;
  Rk4() = default;
  HH_INLINE Rk4(const X&, Length length) : h(length) {}

  // Add a stage's slope k to `sum`, which ends as the result. Returns where the next stage is.
  HH_INLINE X add_stage(int stage, const X& x, const X& k, X& sum) const {
    const Length weight = h * (stage % 3 ? 1.0 / 3 : 1.0 / 6);
    if (is_single<T> && stage == 0) {  // added to x one by one, small changes would be lost
      HH_EACH(i, Count) sum[i] = weight * k[i];
    } else {
      sum = mul_add(weight, k, stage == 0 ? x : sum);
    }
    if (is_single<T> && stage == 3) sum = x + sum;
    return mul_add(stage < 2 ? 0.5 * h : h, k, x);
  }

  template <class Field>
  HH_INLINE X operator()(const X& x, const X& first, Field&& field) const {
    X sum;
    const X second = field(1, add_stage(0, x, first, sum));
    const X third = field(2, add_stage(1, x, second, sum));
    add_stage(3, x, field(3, add_stage(2, x, third, sum)), sum);
    return sum;
  }
};

// The fastest relaxation within a step, in 1/ms. `surge` bounds how fast the synapses raise that
// of V: a pulse shows in H before it does in G.
template <class Slope, class T, class Length>
HH_INLINE T stiffness(const Slope& first, T surge, Length h) {
  return max(mul_add(surge, h, first.relaxation[0]), first.fastest());
}

// RK4 is stable while stiffness x step < 2.785. The gates' part is known only at the start, so a
// step in which V would move far, into a spike or deep inhibition, is unsafe too.
template <class Slope, class T, class Length>
HH_INLINE Mask<T> too_stiff_for_rk4(const Slope& first, T surge, Length h) {
  constexpr double stability_limit = 2.75, farthest_move_mv = 10.0;
  const T pace = abs(first.value[0]) * (stability_limit / farthest_move_mv);
  return max(stiffness(first, surge, h), pace) * h > stability_limit;
}

namespace methods {

// The other methods inherit from this one, and say where they differ.
struct rk4 {
  template <class T, int Count>
  using StiffScheme = Rk4<T, Count>;
  // Whether a neuron is told apart as stiff: in its refractory period, or when too stiff for RK4.
  static constexpr bool minds_stiffness = false;
  // For a stiff neuron: whether it takes a StiffScheme, and whether its usual step is stiff_dt.
  static constexpr bool has_stiff_scheme = false, takes_small_steps = false;
  // Whether a neuron skips its refractory period, as freezing.h says.
  static constexpr bool freezes = false;

  // Where the segment from `time` toward `end` stops, given the lanes that are stiff.
  template <class Slope, class T>
  static HH_INLINE T segment_end(const Parameters&, const Slope&, T, Mask<T>, T, T end) {
    return end;
  }
};

}  // namespace methods
}  // namespace hh
