// The slopes of a neuron of any cell type. `p` is always its derived constants.
#pragma once
#include "parameters.h"

namespace hh {

// No solution gets this far, and the rates would not follow it.
constexpr double voltage_limit = 300.0;

// All that does not depend on the gates (leak, injected current, synapses) acts as one channel.
template <class Neuron, class T, class P>
HH_INLINE Channel<T> passive_channel(const P& p, T current) {
  const Channel<T> fixed = Neuron::template leak<T>(p);
  return {fixed.conductance, mul_add(current, p[inverse_capacitance], fixed.forcing)};
}

// A quantity where the Runge-Kutta stages read it: at a segment's start, middle and end.
template <class X>
struct Nodes {
  X start, middle, end;
  HH_INLINE const X& at(int stage) const { return stage == 0 ? start : stage < 3 ? middle : end; }
};

template <class T>
using Drive = Nodes<Channel<T>>;

template <class Neuron, class T, class P>
HH_INLINE SlopeOf<Neuron, T> slope(const P& p, const MembraneOf<Neuron, T>& x,
                                   const Channel<T>& passive) {
  return Neuron::slope(p, x, Neuron::powers_of(x[0]), passive, typename Neuron::Repair());
}

// For work that is always in double precision.
struct WideConstants {
  const Real* p;
  HH_INLINE double operator[](int i) const { return widen(p[i]); }
};

// The injected and synaptic currents, in uA/cm^2.
HH_INLINE Real input_current(const Parameters& params, Real v, Real injected,
                             const Synapse<Real> (&synapse)[synapse_types]) {
  for (int type = 0; type < synapse_types; ++type) {
    injected = mul_add(synapse[type].g, params.synapse[type].reversal - v, injected);
  }
  return injected;
}

}  // namespace hh
