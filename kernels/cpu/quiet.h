// The trial step of the neurons to which nothing happens, in whole vectors where they lie.
// For those it must give exactly what `advance` would; the others are only noted.
#pragma once
#include "../core/advance.h"
#include "cells.h"

namespace hh {

class QuietStep {
 public:
  QuietStep(i64 first, i64 end)
      : first_slot(first),
        slots(end - first),
        eventful(first, end),
        fed(first, end),
        stiff(first, end) {}

  const i64 first_slot, slots;
  // What the last step found: who needs `advance`, who has an input, and who is in a spike.
  SlotSet eventful, fed, stiff;

  __attribute__((noinline)) void take(const Batch& batch, const Model& model, const Step step) {
    Decay<double> half[synapse_types];
    for (int type = 0; type < synapse_types; ++type) {
      half[type] = half_decay(model, type, true, step.length);
    }
    const bool splits = batch.order == 4;
    Mask<Wide> lost = {};
    double* const first_cell = batch.cells + offset_of(first_slot);
    for (i64 slot = 0, end = slots; slot < end; slot += Wide::lanes) {
      const AdjacentCells cells{first_cell + offset_of(slot)};
      const Opening<Wide> opening = open_step(batch, step, cells);
      const Mask<Wide> in_spike = opening.stiff_end > 0.0;

      Synapse<Wide> synapse[synapse_types];
      load_synapses(cells, step.now, synapse);
      const Wide surge = surge_of(model, synapse);
      const Drive<Wide> drive =
          advance_synapses(model, passive_channel(model, cells.get(row_current)), half, synapse);
      store_synapses(cells, step, step.next, synapse);

      const Membrane<Wide> before = load_membrane(cells, step.now);
      Mask<Wide> unfinished = blown_up(before[0]);
      lost = lost | unfinished;
      if (splits) unfinished = unfinished | opening.has_input;
      fed.note(slot, lane_bits(opening.has_input));
      if (Method::minds_stiffness) stiff.note(slot, lane_bits(in_spike));

      Equations<Wide, NoteSingularities<Wide>> equations{model, drive};
      const Slope<Wide> first = slope(model, before, drive.start, equations.guard);
      const Method::Scheme<Wide, double> scheme(first, step.length);
      Membrane<Wide> after = scheme(before, first.value, equations);
      Mask<Wide> redo = equations.guard.spoilt() |
                        ((before[0] < model.threshold) & (after[0] >= model.threshold));
      if (Method::minds_stiffness) {
        redo = redo | too_stiff_for_rk4(first, surge, step.length) | in_spike;
      }
      const Wide calls = cells.get(row_calls);
      cells.set(row_calls, select(unfinished | redo, calls, calls + 1.0));
      if (Method::freezes) {  // a frozen neuron is done, unless it wakes
        after = select(in_spike, before, after);
        redo = (redo & !in_spike) | (in_spike & (opening.stiff_end < step.length));
      }
      store_membrane(cells, step.next, after);
      eventful.note(slot, lane_bits(unfinished | redo));
    }
    if (any(lost)) {
      eventful.for_each([&](i64 slot) { check_divergence(batch, step, cell_at(batch, slot)); });
    }
  }
};

}  // namespace hh
