// The kernels with which every batch begins.
#include "../core/lockstep.h"
#include "start.cu"

// One block for each team that the host has orders for.
HH_KERNEL lockstep(const hh::Batch batch, const hh::Round round) {
  hh::Block().prepare();
  hh::take_round<Neuron>(batch, round, blockIdx.x, hh::Block());
}
