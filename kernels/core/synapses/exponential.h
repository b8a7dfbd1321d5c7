// dG/dt = -G / decay. A pulse raises G, and H stays 0.
#pragma once
#include "../synapse.h"

namespace hh::synapses {

struct exponential {
  static constexpr bool jumps = true, rises = false;

  // With no H to feed G, `feed` holds the integral of keep_g, as it must for a shape that jumps.
  template <class T>
  static HH_INLINE Decay<T> decay_over(const SynapseType& type, T time) {
    const Phi<T> fall = phi(time * -type.decay_rate);
    return {fall.p0, time * fall.p1, 0.0};
  }

  template <class T, class Factor>
  static HH_INLINE Synapse<T> decayed(const Synapse<T>& s, const Decay<Factor>& by) {
    return {s.g * by.keep_g, 0.0};
  }

  template <class T>
  static HH_INLINE Synapse<T> with_pulse(const SynapseType&, const Synapse<T>& s, T size) {
    return {s.g + size, s.h};
  }

  template <class T>
  static HH_INLINE Synapse<T> with_late_pulse(const Synapse<T>& s, T size, const Decay<T>& since) {
    return {mul_add(size, since.keep_g, s.g), 0.0};
  }

  template <class T>
  static HH_INLINE Response<T> response(const SynapseType& type, T age) {
    const Phi<T> f = phi(age * -type.decay_rate);
    return {{f.p0, 0.0}, f.p1, f.p2, f.p3};
  }

  static HH_INLINE Real growth(const SynapseType& type, const Synapse<Real>& s) {
    return -type.decay_rate * s.g;
  }

  static HH_INLINE Synapse<Real> of_later_pulse(const SynapseType& type, Real size, Real shift) {
    return {size * shift * type.decay_rate, 0};
  }
};

}  // namespace hh::synapses
