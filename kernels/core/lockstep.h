// The device's half of the lockstep scheduler; hhgpu/engine/schedulers.py is the host's half.
// The CUDA kernels and the CPU both call these.
#pragma once
#include "correction.h"

namespace hh {

HH_INLINE void report_candidate(const Batch& batch, const Round& round, i64 slot) {
  const double time = cell_at(batch, slot)[row_spike];
  if (time != never) {
    round.candidates[take_ticket(&batch.counters->candidates) - round.reported] = {slot, time};
  }
}

HH_INLINE void lockstep_trial(const Batch& batch, const Round& round, i64 step, i64 slot) {
  trial_step(batch, step_at(batch.clock, step), slot);
  report_candidate(batch, round, slot);
}

template <class Team>
HH_INLINE void lockstep_correct(const Batch& batch, const Round& round, i64 step, i64 task,
                                const Team& team) {
  for (i64 i = round.starts[task]; i < round.starts[task + 1]; ++i) {
    correct(batch, step_at(batch.clock, step), round.spikes[i], team);
  }
  const Pulse any_pulse(batch, round.spikes[round.starts[task]]);
  team.each(batch.network[any_pulse.network].neurons,
            [&](i64 i) { report_candidate(batch, round, any_pulse.orbit_slot + i); });
}

}  // namespace hh
