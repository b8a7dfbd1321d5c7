// The entry points on a GPU, compiled once for each kind.
#include "../core/lockstep.h"
#include "../core/start.h"
#include "fused.h"
#include HH_CELL_TYPE_HEADER

using hh::i64;
using Neuron = hh::cell_types::HH_CELL_TYPE;

// Asking for just one resident block lets a thread have all 255 registers.
#define HH_KERNEL extern "C" __global__ __launch_bounds__(HH_MAX_THREADS, 1) void

// One block for each network.
HH_KERNEL start(const hh::Batch batch, i64 step) {
  hh::start<Neuron>(batch, blockIdx.x, step, hh::Block());
}

// One block for each team that the host has orders for.
HH_KERNEL lockstep(const hh::Batch batch, const hh::Round round) {
  hh::take_round<Neuron>(batch, round, blockIdx.x, hh::Block());
}

// One block for each team.
HH_KERNEL fused(const hh::Batch batch, const hh::Teams teams, i64 first_step, i64 last_step) {
  __shared__ hh::Earliest earliest;
  const i64 first = teams.first[blockIdx.x];
  const hh::FusedBlock<Neuron> block{batch, first, teams.first[blockIdx.x + 1] - first, earliest};
  for (i64 i = first_step; i < last_step; ++i) block.take_step(step_at(batch.clock, i));
}
