// The slopes of a neuron of any model. `p` is always its derived constants.
#pragma once
#include "model.h"

namespace hh {

// No solution gets this far, and the rates would not follow it.
constexpr double voltage_limit = 300.0;

// All that does not depend on the gates (leak, injected current, synapses) acts as one channel.
template <class T, class P>
HH_INLINE Channel<T> passive_channel(const P& p, T current) {
  const Channel<T> fixed = leak<T>(p);
  return {fixed.conductance, mul_add(current, p[inverse_capacitance], fixed.source)};
}

// The passive channel at the start, the middle and the end of a segment.
template <class T>
struct Drive {
  Channel<T> start, middle, end;
  HH_INLINE const Channel<T>& at(int stage) const {
    return stage == 0 ? start : stage < 3 ? middle : end;
  }
};

// The Jacobian of the membrane: of_v, by_v and -relaxation are its row, column and diagonal.
template <class T>
struct Slope : Kinetics<T> {
  Membrane<T> value;
  T v;
};

template <class T, class P, class Guard>
HH_INLINE Slope<T> slope(const P& p, const Membrane<T>& x, const Powers<T>& powers,
                         const Channel<T>& passive, Guard&& guard) {
  Slope<T> s;
  kinetics(p, x, powers, passive, guard, s);
  HH_EACH(i, variables) s.value[i] = mul_add(-s.relaxation[i], x[i], s.source[i]);
  if constexpr (has_tangents) s.v = x[0];
  return s;
}

template <class T, class P>
HH_INLINE Slope<T> slope(const P& p, const Membrane<T>& x, const Channel<T>& passive) {
  return slope(p, x, powers_of(x[0]), passive, RepairSingularities());
}

template <class P>
HH_INLINE Membrane<Real> steady_state(const P& p, Real v) {
  Membrane<Real> x = {v};
  const Slope<Real> k = slope(p, x, Channel<Real>{});
  for (int i = 1; i < variables; ++i) x[i] = k.source[i] / k.relaxation[i];
  return x;
}

// For work that is always in double precision.
struct WideConstants {
  const Real* p;
  HH_INLINE double operator[](int i) const { return widen(p[i]); }
};

HH_INLINE Membrane<double> widened(const Membrane<Real>& x) {
  Membrane<double> wide;
  HH_EACH(i, variables) wide[i] = widen(x[i]);
  return wide;
}

// The injected and synaptic currents, in uA/cm^2.
template <int Types>
HH_INLINE Real input_current(const Model& model, Real v, Real injected,
                             const Synapse<Real> (&synapse)[Types]) {
  for (int type = 0; type < Types; ++type) {
    injected = mul_add(synapse[type].g, model.synapse[type].reversal - v, injected);
  }
  return injected;
}

}  // namespace hh
