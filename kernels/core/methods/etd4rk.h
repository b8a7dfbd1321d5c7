// Exponential time differencing with fourth-order Runge-Kutta stages.
//
// The linear part a of each variable is minus its relaxation at the start of the step. For V that
// includes the synaptic conductance, which keeps the step stable under strong coupling.
#pragma once
#include "../neuron.h"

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

// The linear part is fixed at the start, so it does not hold a conductance that surges in the step.
template <class T>
HH_INLINE Mask<T> too_sudden_for_etd4rk(T surge, T h) {
  return surge * h * h > 1.0;
}

// One variable's way through the stages. It works on the change from the start of the step, in
// which the remainder is F(u) - a (u - start).
template <class T>
struct EtdVariable {
  T start, relaxation, first;
  EtdWeights<T> w;
  T change, sum;

  HH_INLINE EtdVariable(T value, T slope, T rate, T h)
      : start(value), relaxation(rate), first(slope), w(etd_weights(rate, h)) {}

  HH_INLINE T stage_a() {
    sum = w.g0 * first;
    change = w.half_gain * first;
    return start + change;
  }
  HH_INLINE T stage_b(T slope_a) {
    const T remainder = mul_add(relaxation, change, slope_a);
    sum = mul_add(w.g1, remainder, sum);
    change = w.half_gain * remainder;
    return start + change;
  }
  HH_INLINE T stage_c(T slope_b) {
    const T remainder = mul_add(relaxation, change, slope_b);
    sum = mul_add(w.g1, remainder, sum);
    change = w.half_gain * mul_add(w.half_decay, first, mul_add(remainder, 2.0, -first));
    return start + change;
  }
  HH_INLINE T finish(T slope_c) {
    return start + mul_add(w.g2, mul_add(relaxation, change, slope_c), sum);
  }
};

template <class T>
HH_INLINE Membrane<T> etd4rk_step(const Model& model, const Membrane<T>& x, const Slope<T>& first,
                                  const Drive<T>& drive, T length) {
  EtdVariable<T> v(x.v, first.value.v, first.relaxation.v, length);
  EtdVariable<T> m(x.m, first.value.m, first.relaxation.m, length);
  EtdVariable<T> h(x.h, first.value.h, first.relaxation.h, length);
  EtdVariable<T> n(x.n, first.value.n, first.relaxation.n, length);
  Membrane<T> at = {v.stage_a(), m.stage_a(), h.stage_a(), n.stage_a()};
  Membrane<T> k = slope(model, at, drive.middle).value;
  at = {v.stage_b(k.v), m.stage_b(k.m), h.stage_b(k.h), n.stage_b(k.n)};
  k = slope(model, at, drive.middle).value;
  at = {v.stage_c(k.v), m.stage_c(k.m), h.stage_c(k.h), n.stage_c(k.n)};
  k = slope(model, at, drive.end).value;
  return {v.finish(k.v), m.finish(k.m), h.finish(k.h), n.finish(k.n)};
}

}  // namespace hh
