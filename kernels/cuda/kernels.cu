// The entry points on a GPU, compiled once for each kind.
#include "../core/lockstep.h"
#include "../core/start.h"
#include "fused.h"
#include "whole.h"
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
  using Scheduler = hh::Either<hh::steps_whole, hh::WholeBlock<Neuron>, hh::FusedBlock<Neuron>>;
  const i64 first = teams.first[blockIdx.x], last = teams.first[blockIdx.x + 1];
  const Scheduler scheduler{{batch, first, last - first, earliest}};
  for (i64 step = first_step; step < last_step; ++step) {
    scheduler.take_step(step_at(batch.clock, step));
    hh::measure_all<Neuron>(batch, first, last, step + 1, hh::Block());
  }
}
