// The device's half of the lockstep scheduler; hhgpu/engine/schedulers.py is the host's half.
// The CUDA kernels and the CPU extension both call these.
#pragma once
#include "correction.h"

namespace hh {

// The host's orders for one round. Team t accepts spikes[starts[t]] up to spikes[starts[t + 1]],
// which belong to one orbit.
struct Round {
  const i64* starts;
  const Spike* spikes;
  Spike* candidates;  // in host memory; a slot reports at most once a round, so it cannot fill
  u64 reported;       // the count of candidates before this round
};

HH_INLINE void report_candidate(const Batch& batch, const Round& round, i64 slot) {
  const double time = batch.cell(slot)[row_spike];
  if (time != never) {
    round.candidates[take_ticket(&batch.counters->candidates) - round.reported] = {slot, time};
  }
}

template <class K>
HH_INLINE void lockstep_trial(const Batch& batch, const Round& round, i64 step, i64 slot) {
  trial_step<K>(batch, batch.clock.step(step), slot);
  report_candidate(batch, round, slot);
}

template <class K, class Team>
HH_INLINE void lockstep_correct(const Batch& batch, const Round& round, i64 step, i64 task,
                                const Team& team) {
  for (i64 i = round.starts[task]; i < round.starts[task + 1]; ++i) {
    correct<K>(batch, batch.clock.step(step), round.spikes[i], team);
  }
  const Pulse any_pulse(batch, round.spikes[round.starts[task]]);
  team.each(batch.network[any_pulse.network].neurons,
            [&](i64 i) { report_candidate(batch, round, any_pulse.orbit_slot + i); });
}

}  // namespace hh
