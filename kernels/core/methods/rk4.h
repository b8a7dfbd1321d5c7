// The classical Runge-Kutta step, and the test of whether it is safe.
#pragma once
#include "../neuron.h"

namespace hh {

// A scheme is made for one segment, from its length and the slope at its start. It then takes x
// through the segment: field(stage, y) is the slope at y, for stages 1 and 2 in the middle and
// stage 3 at the end.
template <class T, class Length = T>
struct Rk4 {
  Length h;
  Rk4() = default;
  HH_INLINE Rk4(const Slope<T>&, Length length) : h(length) {}

  // Add a stage's slope k to `sum`, which ends as the result. Returns where the next stage is.
  HH_INLINE Membrane<T> take(int stage, const Membrane<T>& x, const Membrane<T>& k,
                             Membrane<T>& sum) const {
    const Length weight = h * (stage % 3 ? 1.0 / 3 : 1.0 / 6);
    if (is_single<T> && stage == 0) {  // added to x one by one, small changes would be lost
      HH_EACH(i, variables) sum[i] = weight * k[i];
    } else {
      sum = mul_add(weight, k, stage == 0 ? x : sum);
    }
    if (is_single<T> && stage == 3) sum = x + sum;
    return mul_add(stage < 2 ? 0.5 * h : h, k, x);
  }

  template <class Field>
  HH_INLINE Membrane<T> operator()(const Membrane<T>& x, const Membrane<T>& first,
                                   Field&& field) const {
    Membrane<T> sum;
    const Membrane<T> second = field(1, take(0, x, first, sum));
    const Membrane<T> third = field(2, take(1, x, second, sum));
    take(3, x, field(3, take(2, x, third, sum)), sum);
    return sum;
  }
};

// The fastest relaxation within a step, in 1/ms. `surge` bounds how fast the synapses raise that
// of V: a pulse shows in H before it does in G.
template <class T, class Length>
HH_INLINE T stiffness(const Slope<T>& first, T surge, Length h) {
  return larger(mul_add(surge, h, first.relaxation[0]), fastest_gate(first.relaxation));
}

// RK4 is stable while stiffness x step < 2.785. The gates' part is known only at the start, so a
// step in which V would move far, into a spike or deep inhibition, is unsafe too.
template <class T, class Length>
HH_INLINE Mask<T> too_stiff_for_rk4(const Slope<T>& first, T surge, Length h) {
  constexpr double stability_limit = 2.75, farthest_move_mv = 10.0;
  const T pace = magnitude(first.value[0]) * (stability_limit / farthest_move_mv);
  return larger(stiffness(first, surge, h), pace) * h > stability_limit;
}

namespace methods {

// The other methods inherit from this one, and say where they differ.
struct rk4 {
  template <class T>
  using StiffScheme = Rk4<T>;
  // Whether a neuron is told apart as stiff: in its stiff period, or when too stiff for RK4.
  static constexpr bool minds_stiffness = false;
  // For a stiff neuron: whether it takes a StiffScheme, and whether its usual step is stiff_dt.
  static constexpr bool has_stiff_scheme = false, takes_small_steps = false;
  // Whether a neuron skips its stiff period, by reset_after_spike.
  static constexpr bool freezes = false;

  // Where the segment from `time` toward `end` stops, given the lanes that are stiff.
  template <class T>
  static HH_INLINE T segment_end(const Model&, const Slope<T>&, T, Mask<T>, T, T end) {
    return end;
  }
};

}  // namespace methods
}  // namespace hh
