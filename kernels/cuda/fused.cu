// The kernel that orders spikes itself.
#include "../core/measure/measure.h"
#include "entry.h"
#include "fused.h"
#include "whole.h"

// One block for each team.
HH_KERNEL fused(const hh::Batch batch, const hh::Teams teams, i64 first_step, i64 last_step) {
  __shared__ hh::Earliest earliest;
  using Scheduler = hh::Either<hh::steps_whole, hh::WholeBlock<Neuron>, hh::FusedBlock<Neuron>>;
  const i64 first = teams.first[blockIdx.x], last = teams.first[blockIdx.x + 1];
  const Scheduler scheduler{{batch, first, last - first, earliest}};
  scheduler.prepare();
  for (i64 step = first_step; step < last_step; ++step) {
    scheduler.take_step(step_at(batch.clock, step));
    hh::measure_all<Neuron>(batch, first, last, step + 1, hh::Block());
  }
}
