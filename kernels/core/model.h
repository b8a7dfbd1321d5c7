// The constants of a point, in the form that the steps use.
#pragma once
// hhgpu/kernels/source.py puts neurons/generated.h in this one's place.
#include "neurons/classic.h"
#include "records.h"
#include "synapse.h"

namespace hh {

struct Model {
  Real neuron[derived_constants];
  SynapseKind synapse[2];
  Real threshold, stiff_period, dt, stiff_dt;
  Decay<Real> half_dt[2], half_stiff_dt[2];
};
static_assert(sizeof(Model) <= sizeof(Network::model));

HH_INLINE const Model& model_of(const Network& network) {
  const void* const room = network.model;
  return *static_cast<const Model*>(room);
}

HH_INLINE void make_model(const Constants& c, Model& model) {
  double derived[derived_constants];
  derive(c.neuron, c.capacitance, derived);
  for (int i = 0; i < derived_constants; ++i) model.neuron[i] = derived[i];
  model.synapse[excitatory] = {c.v_excitatory, 1 / c.rise_ms, 1 / c.decay_ms};
  model.synapse[inhibitory] = {c.v_inhibitory, 1 / c.inhibitory_rise_ms, 1 / c.inhibitory_decay_ms};
  model.threshold = c.threshold;
  model.stiff_period = c.stiff_period_ms;
  model.dt = c.dt_ms;
  model.stiff_dt = c.stiff_dt_ms;
  for (int type = 0; type < 2; ++type) {
    model.half_dt[type] = decay_over(model.synapse[type], 0.5 * model.dt);
    model.half_stiff_dt[type] = decay_over(model.synapse[type], 0.5 * model.stiff_dt);
  }
}

}  // namespace hh
