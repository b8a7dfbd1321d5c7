// The header of a model file. hhgpu/models/header.py writes what stands for each MODEL_ name.
#pragma once

namespace hh {
constexpr int variables = MODEL_VARIABLES, shared_powers = MODEL_SHARED_POWERS;
}

#include "singularities.h"

namespace hh {

constexpr bool has_instant_gates = MODEL_HAS_INSTANT_GATES;
constexpr int derived_constants = MODEL_DERIVED_CONSTANTS, first_patch = MODEL_FIRST_PATCH;

HH_ONCE void derive(const double* given, double capacitance, double* p) { MODEL_DERIVE; }

template <class T, class P>
HH_INLINE Channel<T> leak(const P& p) {
  return {p[1], p[2]};
}

template <class T>
HH_INLINE T fastest_gate(const Membrane<T>& relaxation) {
  T fastest = 0.0;
  HH_EACH(i, variables - 1) fastest = larger(fastest, relaxation[i + 1]);
  return fastest;
}

template <class T>
HH_INLINE Powers<T> powers_of(T v) {
  MODEL_POWERS;
}

template <class T, class P, class Guard>
HH_INLINE void kinetics(const P& p, const Membrane<T>& at, const Powers<T>& powers,
                        const Channel<T>& passive, Guard&& guard, Kinetics<T>& k) {
  const T v = at[0];
  MODEL_KINETICS;
}

}  // namespace hh
