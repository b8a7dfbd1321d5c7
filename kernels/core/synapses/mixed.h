// For a circuit with both shapes. A type whose rise takes no time is exponential.
#pragma once
#include "double_exponential.h"
#include "exponential.h"

namespace hh::synapses {

struct mixed : double_exponential {
  static constexpr bool jumps = true;

  static HH_INLINE bool is_sudden(const SynapseType& type) { return type.rise_rate == 0; }

  template <class T>
  static HH_INLINE Decay<T> decay_over(const SynapseType& type, T time) {
    if (is_sudden(type)) return {exponential::decay_over(type, time).keep_g, 0.0, 0.0};
    return double_exponential::decay_over(type, time);
  }

  template <class T>
  static HH_INLINE Synapse<T> with_pulse(const SynapseType& type, const Synapse<T>& s, T size) {
    if (is_sudden(type)) return exponential::with_pulse(type, s, size);
    return double_exponential::with_pulse(type, s, size);
  }

  template <class T>
  static HH_INLINE Response<T> response(const SynapseType& type, T age) {
    if (is_sudden(type)) return exponential::response(type, age);
    return double_exponential::response(type, age);
  }

  static HH_INLINE Synapse<Real> of_later_pulse(const SynapseType& type, Real size, Real shift) {
    if (is_sudden(type)) return exponential::of_later_pulse(type, size, shift);
    return double_exponential::of_later_pulse(type, size, shift);
  }
};

}  // namespace hh::synapses
