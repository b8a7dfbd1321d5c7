// Exponential time differencing with fourth-order Runge-Kutta stages.
//
// The linear part a of each variable is minus its relaxation at the start of the step. For V that
// includes the synaptic conductance, which keeps the step stable under strong coupling.
#pragma once
#include "adaptive.h"

namespace hh {

template <class T>
struct EtdWeights {
  T half_decay;  // e^(a h/2)
  T half_gain;   // (e^(a h/2) - 1) / a
  T g0, g1, g2;
};

// g0 = h (phi_1 - 3 phi_2 + 4 phi_3), g1 = h (2 phi_2 - 4 phi_3), g2 = h (4 phi_3 - phi_2) at a h.
// Unlike the closed forms, these do not cancel when a h is small.
template <class T>
HH_INLINE EtdWeights<T> etd_weights(T relaxation, T h) {
  const T half_h = 0.5 * h;
  const Phi<T> half = phi(-relaxation * half_h), whole = doubled(half);
  const T last = mul_add(whole.p3, 4.0, -whole.p2);
  return {half.p0, half_h * half.p1, h * (mul_add(whole.p2, -2.0, whole.p1) + last),
          h * (whole.p2 - last), h * last};
}

// The stages work on the change from the start of the step, in which the remainder is
// F(u) - a (u - start).
template <class T, int Count>
struct Etd4rk {
  using X = Membrane<T, Count>;
  X relaxation;
  EtdWeights<T> w[Count];

  Etd4rk() = default;
  HH_INLINE Etd4rk(const X& at_start, T h) : relaxation(at_start) {
    HH_EACH(i, Count) w[i] = etd_weights(relaxation[i], h);
  }

  // Add a stage's slope k to `sum`. `change` leads from the start to this stage, and then the next.
  HH_INLINE void add_stage(int stage, const X& first, const X& k, X& change, X& sum) const {
    HH_EACH(i, Count) {
      if (stage == 0) {
        sum[i] = w[i].g0 * first[i];
        change[i] = w[i].half_gain * first[i];
        continue;
      }
      T remainder = mul_add(relaxation[i], change[i], k[i]);
      sum[i] = mul_add(stage < 3 ? w[i].g1 : w[i].g2, remainder, sum[i]);
      if (stage == 2) {
        remainder = mul_add(w[i].half_decay, first[i], mul_add(remainder, 2.0, -first[i]));
      }
      change[i] = w[i].half_gain * remainder;
    }
  }

  template <class Field>
  HH_INLINE X operator()(const X& x, const X& first, Field&& field) const {
    X change, sum;
    add_stage(0, first, first, change, sum);
    add_stage(1, first, field(1, x + change), change, sum);
    add_stage(2, first, field(2, x + change), change, sum);
    add_stage(3, first, field(3, x + change), change, sum);
    return x + sum;
  }
};

namespace methods {

struct etd4rk : rk4 {
  template <class T, int Count>
  using StiffScheme = Etd4rk<T, Count>;
  static constexpr bool minds_stiffness = true, has_stiff_scheme = true;

  // The linear part is fixed at the start, so it does not hold a conductance that surges.
  template <class Slope, class T>
  static HH_INLINE T segment_end(const Parameters& params, const Slope&, T surge, Mask<T> stiff,
                                 T time, T end) {
    const T h = end - time;
    const Mask<T> sudden = stiff & (surge * h * h > 1.0);
    if (!any(sudden)) return end;
    return select(sudden, small_step_end(surge * params.stiff_dt, time, end, params.stiff_dt), end);
  }
};

}  // namespace methods
}  // namespace hh
