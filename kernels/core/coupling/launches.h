// The device's half of the scheduler that launches each phase of a coupled step apart, so that many
// blocks can share a network. hhgpu/engine/phases.py is the host's half.
#pragma once
#include "../measure/measure.h"
#include "step.h"

namespace hh {

// hhgpu/engine/phases.py has them in this order. The four stages come last.
enum class Phase : i64 {
  open,
  order,
  publish,
  partials,
  totals,
  sums,
  count,
  close,
  measure,
  stage
};

constexpr i64 items_a_task = 128;

template <class Neuron, class Team>
HH_INLINE void take_phase(const Batch& batch, const Round& round, i64 task, const Team& team) {
  const Phase phase = Phase(round.phase);
  if (phase == Phase::measure) return measure<Neuron>(batch, task, round.step + 1, team);
  const Step step = step_at(batch.clock, round.step);
  const Phases<Neuron> phases{batch, step};
  const i64 orbits = batch.networks * batch.orbits_per_network;
  const i64 totals = orbits * phases.totals_per_orbit();
  team.each(items_a_task, [&](i64 i) {
    i += task * items_a_task;
    if (phase == Phase::order || phase == Phase::count || phase == Phase::close) {
      if (i >= orbits) return;
      if (phase == Phase::order) phases.order_pulses(i, round.again);
      if (phase == Phase::count && phases.ordering(i).unsettled) take_ticket(round.reported);
      if (phase == Phase::close) phases.close(i);
    } else if (phase == Phase::partials) {
      if (i < totals * sum_lanes) phases.add_partial(i);
    } else if (phase == Phase::totals) {
      if (i < totals) phases.add_total(i);
    } else if (i < batch.coupling.places) {
      if (phase == Phase::open) return phases.open(i, round.again);
      if (!phases.takes_stages(i, round.again)) return;
      if (phase == Phase::publish) phases.publish(i, 0);
      if (phase == Phase::sums) phases.sum_links(i);
      if (phase >= Phase::stage) phases.take_stage(i, int(round.phase - i64(Phase::stage)));
    }
  });
}

}  // namespace hh
