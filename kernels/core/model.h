// The constants of a point, as the user gives them and in the form that the steps use.
#pragma once
#include "synapse.h"

namespace hh {

// The names are the sweep file's keys.
struct Constants {
  double capacitance, v_na, v_k, v_leak, g_na, g_k, g_leak;
  double v_excitatory, rise_ms, decay_ms;
  double v_inhibitory, inhibitory_rise_ms, inhibitory_decay_ms;
  double threshold, stiff_period_ms, dt_ms, stiff_dt_ms;
};

enum SynapseType : int { excitatory = 0, inhibitory = 1 };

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
