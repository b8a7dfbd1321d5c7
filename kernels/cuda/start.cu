// The kernel that prepares a batch.
#include "../core/start.h"
#include "entry.h"

// One block for each network.
HH_KERNEL start(const hh::Batch batch, i64 step) {
  hh::start<Neuron>(batch, blockIdx.x, step, hh::Block());
}
