// dG/dt = H - G / rise and dH/dt = -H / decay. A pulse raises H.
#pragma once
#include "../synapse.h"

namespace hh::synapses {

struct double_exponential {
  static constexpr bool jumps = false, rises = true;

  // feed = (e^(-a t) - e^(-b t)) / (b - a) = t e^(-a t) phi_1(-(b - a) t), with a the slower rate.
  // The last form also holds for equal rates.
  template <class T>
  static HH_INLINE Decay<T> decay_over(const SynapseType& type, T time) {
    const Real slow_rate = min(type.rise_rate, type.decay_rate);
    const T slow = phi(time * -slow_rate).p0;
    const Phi<T> gap = phi(time * (slow_rate - max(type.rise_rate, type.decay_rate)));
    const T fast = slow * gap.p0, feed = time * slow * gap.p1;
    if (type.rise_rate > type.decay_rate) return {fast, feed, slow};
    return {slow, feed, fast};
  }

  template <class T, class Factor>
  static HH_INLINE Synapse<T> decayed(const Synapse<T>& s, const Decay<Factor>& by) {
    return {mul_add(s.h, by.feed, s.g * by.keep_g), s.h * by.keep_h};
  }

  template <class T>
  static HH_INLINE Synapse<T> with_pulse(const SynapseType&, const Synapse<T>& s, T size) {
    return {s.g, s.h + size};
  }

  template <class T>
  static HH_INLINE Synapse<T> with_late_pulse(const Synapse<T>& s, T size, const Decay<T>& since) {
    return {mul_add(size, since.feed, s.g), mul_add(size, since.keep_h, s.h)};
  }

  // G is the age times a divided difference of the exponential, and integration turns phi_k into
  // phi_(k+1).
  template <class T>
  static HH_INLINE Response<T> response(const SynapseType& type, T age) {
    const T slow = age * -min(type.rise_rate, type.decay_rate);
    const T fast = age * -max(type.rise_rate, type.decay_rate);
    const Phi<T> f = phi(slow), d = phi_difference(slow, fast, f);
    const T h = type.rise_rate >= type.decay_rate ? f.p0 : hh::exponential(fast);
    return {{age * d.p0, h}, age * d.p1, age * d.p2, age * d.p3};
  }

  static HH_INLINE Real growth(const SynapseType& type, const Synapse<Real>& s) {
    return mul_add(-type.rise_rate, s.g, s.h);
  }

  static HH_INLINE Synapse<Real> of_later_pulse(const SynapseType& type, Real size, Real shift) {
    return {-size * shift, size * shift * type.decay_rate};
  }
};

}  // namespace hh::synapses
