// The entry points on a GPU, compiled once for each kind.
#include "../core/lockstep.h"
#include "../core/start.h"
#include "block.h"

using hh::i64;

// Asking for just one resident block lets a thread have all 255 registers, so nothing spills.
#define HH_KERNEL extern "C" __global__ __launch_bounds__(HH_MOST_THREADS, 1) void

// One block for each network.
HH_KERNEL start(const hh::Batch batch, i64 step) {
  hh::start(batch, blockIdx.x, step, hh::Block());
}

// Lockstep: one thread for each slot.
HH_KERNEL trial(const hh::Batch batch, const hh::Round round, i64 step) {
  const i64 slot = i64(blockIdx.x) * blockDim.x + threadIdx.x;
  if (slot < batch.slots) hh::lockstep_trial(batch, round, step, slot);
}

// Lockstep: one block for each orbit with a spike.
HH_KERNEL correct(const hh::Batch batch, const hh::Round round, i64 step) {
  hh::lockstep_correct(batch, round, step, blockIdx.x, hh::Block());
}

// Lockstep: one block for each network.
HH_KERNEL measure(const hh::Batch batch, const hh::Round, i64 step) {
  hh::measure(batch, blockIdx.x, step, hh::Block());
}

// The fused scheduler: one block takes one network, with all its orbits, through many steps.
HH_KERNEL fused(const hh::Batch batch, i64 first_step, i64 last_step) {
  const hh::Block team;
  const i64 network = blockIdx.x, first_slot = batch.network[network].first_slot;
  const i64 slots = batch.network[network].neurons * batch.orbits_per_network;
  for (i64 index = first_step; index < last_step; ++index) {
    const hh::Step step = step_at(batch.clock, index);
    team.each(slots, [&](i64 i) { hh::trial_step(batch, step, first_slot + i); });
    for (hh::Spike spike; (spike = earliest_spike(batch, first_slot, slots)).time != hh::never;) {
      hh::correct(batch, step, spike, team);
    }
    if (measurement_due(batch.clock, index + 1)) {
      hh::measure(batch, network, index + 1, team);
    }
  }
}
