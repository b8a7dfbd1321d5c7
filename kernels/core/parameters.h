// The constants of a point, in the form that the steps use.
#pragma once
#include "membrane.h"
#include "records.h"
#include "wiring.h"
#include HH_SYNAPSE_HEADER

namespace hh {

using Shape = synapses::HH_SYNAPSE;

struct Parameters {
  Real neuron[max_derived_constants];
  SynapseType synapse[synapse_types];
  Real threshold, refractory_period, dt, stiff_dt;
  Decay<Real> half_dt[synapse_types], half_stiff_dt[synapse_types];
};
static_assert(sizeof(Parameters) <= sizeof(Network::parameters));

HH_INLINE const Parameters& parameters_of(const Network& network, i64 population) {
  const void* const room =
      is_circuit ? network.populations[population].parameters : network.parameters;
  return *static_cast<const Parameters*>(room);
}

template <class Neuron>
HH_INLINE const Parameters& parameters_of(const Network& network) {
  return parameters_of(network, Wiring<Neuron>::population);
}

template <class Neuron>
HH_INLINE void derive_parameters(const Constants& c, Parameters& params) {
  static_assert(Neuron::variables <= max_variables &&
                Neuron::derived_constants <= max_derived_constants);
  if constexpr (!has_own_constants) {
    double derived[Neuron::derived_constants];
    Neuron::derive(c.neuron, c.capacitance, derived);
    for (int i = 0; i < Neuron::derived_constants; ++i) params.neuron[i] = derived[i];
  }
  params.threshold = c.threshold;
  params.refractory_period = c.stiff_period_ms;
  params.dt = c.dt_ms;
  params.stiff_dt = c.stiff_dt_ms;
  for (int type = 0; type < synapse_types; ++type) {
    const double rise_rate = c.rise_ms[type] ? 1 / c.rise_ms[type] : 0;
    params.synapse[type] = {c.reversal[type], rise_rate, 1 / c.decay_ms[type]};
    params.half_dt[type] = Shape::decay_over(params.synapse[type], 0.5 * params.dt);
    params.half_stiff_dt[type] = Shape::decay_over(params.synapse[type], 0.5 * params.stiff_dt);
  }
}

}  // namespace hh
