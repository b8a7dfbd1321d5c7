// The kernels with which every batch begins.
#include "../core/lockstep.h"
#include "../core/start.h"
#include "entry.h"

// One block for each network.
HH_KERNEL start(const hh::Batch batch, i64 step) {
  hh::start<Neuron>(batch, blockIdx.x, step, hh::Block());
}

// One block for each team that the host has orders for.
HH_KERNEL lockstep(const hh::Batch batch, const hh::Round round) {
  hh::Block().prepare();
  hh::take_round<Neuron>(batch, round, blockIdx.x, hh::Block());
}
