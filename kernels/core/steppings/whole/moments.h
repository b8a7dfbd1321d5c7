// What one pulse adds to a whole step.
//
// The state at the step's end depends on the pulse's conductance G through its first three moments.
// A scheme reads G at u = 0, 1/2 and 1 of the step, with Simpson's weights w. So node i gets the
// integral of L_i(u) G(u) / w_i, where L are the Lagrange polynomials of those three places.
#pragma once
#include "../../neuron.h"

namespace hh {

template <class T>
struct Effect {
  T quad[4];  // the three nodes, and then G at the step's end
  T h;
};

// m_k is the integral of (1 - u)^k G(u).
template <class T>
HH_INLINE Effect<T> from_moments(T m0, T m1, T m2, const Synapse<T>& end) {
  return {{6.0 * mul_add(m2, 2.0, -m1), 6.0 * (m1 - m2),
           6.0 * mul_add(m2, 2.0, mul_add(m1, -3.0, m0)), end.g},
          end.h};
}

// For a pulse of size 1 that is `age` old at the end of a step of this `length`.
template <class T>
HH_INLINE Effect<T> effect_of(const Response<T>& response, T age, Real length) {
  const T share = age * (1 / length), share2 = share * share;
  return from_moments(share * response.once, share2 * response.twice,
                      (2.0 * share) * share2 * response.thrice, response.now);
}

// Its derivative by the pulse's time. That takes one integration from each moment.
HH_INLINE Effect<Real> effect_of_later(const SynapseType& type, const Response<Real>& response,
                                       Real age, Real length) {
  const Real rate = -1 / length, share = age / length;
  const Synapse<Real> end =
      Shape::decayed(Shape::of_later_pulse(type, 1, 1), Shape::decay_over(type, age));
  return from_moments(rate * response.now.g, rate * share * response.once,
                      rate * (2 * share) * share * response.twice, end);
}

// An edge of a stimulus is a pulse that never decays.
template <class T>
HH_INLINE Effect<T> effect_of_edge(T age, Real length) {
  return effect_of(Response<T>{{0.0, 0.0}, 1.0, 0.5, 1.0 / 6}, age, length);
}

template <class T>
HH_INLINE Effect<T> scaled(Effect<T> effect, T size) {
  HH_EACH(i, 4) effect.quad[i] = size * effect.quad[i];
  effect.h = size * effect.h;
  return effect;
}

}  // namespace hh
