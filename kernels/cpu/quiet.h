// The trial step of the neurons to which nothing happens, in whole vectors where they lie.
// For those it must give exactly what `advance` would; the others are only noted.
#pragma once
#include "../core/advance.h"
#include "cells.h"

namespace hh {

template <class K>
class QuietStep {
 public:
  explicit QuietStep(const Batch& batch)
      : eventful(batch.slots), fed(batch.slots), stiff(batch.slots) {}

  // What the last step found: who needs `advance`, who has an input, and who is in a spike.
  SlotSet eventful, fed, stiff;

  __attribute__((noinline)) void take(const Batch& batch, const Model& model, const Step step) {
    Decay<double> half[K::synapse_types];
    for (int type = 0; type < K::synapse_types; ++type) {
      half[type] = half_decay<K>(model, type, true, step.length);
    }
    const bool splits = batch.order == 4;
    Mask<Wide> lost = {};
    for (i64 slot = 0; slot < batch.slots; slot += Wide::lanes) {
      const AdjacentCells cells{batch.cells + offset_of(slot)};
      const Opening<Wide> opening = open_step(batch, step, cells);
      const Mask<Wide> in_spike = opening.stiff_end > 0.0;

      Synapse<Wide> synapse[K::synapse_types];
      load_synapses(cells, step.now, synapse);
      const Wide surge = surge_of(model, synapse);
      const Drive<Wide> drive =
          advance_synapses(model, passive_channel(model, cells.get(row_current)), half, synapse);
      store_synapses(cells, step, step.next, synapse);

      const Membrane<Wide> before = load_membrane(cells, step.now);
      Mask<Wide> unfinished = blown_up(before.v);
      lost = lost | unfinished;
      if (splits) unfinished = unfinished | opening.has_input;
      fed.note(slot, lane_bits(opening.has_input));
      if (K::method != Method::rk4) stiff.note(slot, lane_bits(in_spike));

      NoteSingularities<Wide> guard;
      const Slope<Wide> first = slope(model, before, drive.start, guard);
      Membrane<Wide> after = rk4_step(model, before, first, drive, step.length, guard);
      Mask<Wide> redo =
          guard.spoilt() | ((before.v < model.threshold) & (after.v >= model.threshold));
      if (K::method != Method::rk4)
        redo = redo | too_stiff_for_rk4(first, surge, step.length) | in_spike;
      const Wide calls = cells.get(row_calls);
      cells.set(row_calls, select(unfinished | redo, calls, calls + 1.0));
      if (K::method == Method::library) {  // a frozen neuron is done, unless it wakes
        after = select(in_spike, before, after);
        redo = (redo & !in_spike) | (in_spike & (opening.stiff_end < step.length));
      }
      store_membrane(cells, step.next, after);
      eventful.note(slot, lane_bits(unfinished | redo));
    }
    if (any(lost)) {
      eventful.for_each([&](i64 slot) { check_divergence(batch, step, batch.cell(slot)); });
    }
  }
};

}  // namespace hh
