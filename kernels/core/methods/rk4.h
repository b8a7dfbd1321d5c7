// The classical Runge-Kutta step, and the test of whether it is safe.
#pragma once
#include "../neuron.h"

namespace hh {

// `first` is the slope at x, which the caller needs anyway to choose the scheme.
template <class T, class Length, class Guard = RepairSingularities>
HH_INLINE Membrane<T> rk4_step(const Model& model, const Membrane<T>& x, const Slope<T>& first,
                               const Drive<T>& drive, Length h, Guard&& guard = {}) {
  const Length half = 0.5 * h, third = h * (1.0 / 3), sixth = h * (1.0 / 6);
  Membrane<T> end = mul_add(sixth, first.value, x);
  const Membrane<T> k2 = slope(model, mul_add(half, first.value, x), drive.middle, guard).value;
  end = mul_add(third, k2, end);
  const Membrane<T> k3 = slope(model, mul_add(half, k2, x), drive.middle, guard).value;
  end = mul_add(third, k3, end);
  const Membrane<T> k4 = slope(model, mul_add(h, k3, x), drive.end, guard).value;
  return mul_add(sixth, k4, end);
}

// The fastest relaxation within a step, in 1/ms. The gates h and n are always slower than m.
// `surge` bounds how fast the synapses raise that of V: a pulse shows in H before it does in G.
template <class T, class Length>
HH_INLINE T stiffness(const Slope<T>& first, T surge, Length h) {
  return larger(mul_add(surge, h, first.relaxation.v), first.relaxation.m);
}

// RK4 is stable while stiffness x step < 2.785. The gates' part is known only at the start, so a
// step in which V would move far, into a spike or deep inhibition, is unsafe too.
template <class T, class Length>
HH_INLINE Mask<T> too_stiff_for_rk4(const Slope<T>& first, T surge, Length h) {
  constexpr double stability_limit = 2.75, farthest_move_mv = 10.0;
  const T pace = magnitude(first.value.v) * (stability_limit / farthest_move_mv);
  return larger(stiffness(first, surge, h), pace) * h > stability_limit;
}

}  // namespace hh
