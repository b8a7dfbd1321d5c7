// The constants of a point, in the form that the steps use.
#pragma once
#include "records.h"
#include "synapse.h"

namespace hh {

// A current g (E - V) over C is source - conductance V.
template <class T>
struct Channel {
  T conductance, source;
};

struct Model {
  double inverse_capacitance;
  Channel<double> sodium, potassium, leak;
  SynapseKind synapse[2];
  double threshold, stiff_period, dt, stiff_dt;
  Decay<double> half_dt[2], half_stiff_dt[2];
};

static_assert(sizeof(Model) <= sizeof(Network::model));

HH_INLINE const Model& model_of(const Network& network) {
  return *reinterpret_cast<const Model*>(network.model);
}

HH_INLINE Model make_model(const Constants& c) {
  Model model;
  const double per_c = model.inverse_capacitance = 1 / c.capacitance;
  model.sodium = {c.g_na * per_c, c.g_na * per_c * c.v_na};
  model.potassium = {c.g_k * per_c, c.g_k * per_c * c.v_k};
  model.leak = {c.g_leak * per_c, c.g_leak * per_c * c.v_leak};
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
  return model;
}

}  // namespace hh
