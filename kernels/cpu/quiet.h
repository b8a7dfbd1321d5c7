// The trial step of the neurons to which nothing happens, in whole vectors where they lie.
// For those it must give exactly what `advance` would; the others are only noted.
#pragma once
#include "../core/advance.h"
#include "../core/flights.h"
#include "cells.h"

namespace hh {

class QuietStep {
 public:
  QuietStep(i64 first, i64 end)
      : first_slot(first),
        slots(end - first),
        eventful(first, end),
        fed(first, end),
        stiff(first, end),
        departing(first, end) {}

  const i64 first_slot, slots;
  // What the last step found: who needs `advance`, who has an input, who is in a spike,
  // and who may have a delayed pulse to send.
  SlotSet eventful, fed, stiff, departing;

  __attribute__((noinline)) void take(const Batch& batch, const Model& model, const Step step) {
    Decay<Real> half[synapse_types];
    for (int type = 0; type < synapse_types; ++type) {
      half[type] = half_decay(model, type, true, step.length);
    }
    const bool splits = batch.order == 4;
    Mask<Lanes> lost = {};
    double* const first_cell = batch.cells + offset_of(batch, first_slot);
    for (i64 slot = 0, end = slots; slot < end; slot += Lanes::lanes) {
      const AdjacentCells cells{first_cell, offset_of(batch, slot)};
      const Opening<Lanes> opening = open_step(batch, step, cells);
      const Mask<Lanes> in_spike = opening.stiff_end > 0.0;

      Synapse<Lanes> synapse[synapse_types];
      load_synapses(cells, step.now, synapse);
      const auto& p = constants_of(batch, model, cells);
      const Lanes surge = surge_of(p, synapse);
      const Channel<Lanes> start = passive_at(p, step, cells, opening.current, Lanes(0.0));
      const Drive<Lanes> passive =
          passive_over(p, step, cells, opening.current, start, Lanes(0.0), Lanes(step.length));
      const Drive<Lanes> drive = advance_synapses(model, p, passive, half, synapse);
      store_synapses(cells, step, step.next, synapse);

      const Membrane<Lanes> before = load_membrane(cells, step.now);
      Mask<Lanes> unfinished = blown_up(before[0]);
      lost = lost | unfinished;
      if (splits) unfinished = unfinished | narrow(opening.has_input);
      fed.note(slot, lane_bits(opening.has_input));
      if (has_delays) departing.note(slot, lane_bits(may_depart(batch, step, cells)));
      if (Method::minds_stiffness) stiff.note(slot, lane_bits(in_spike));

      NoteSingularities<Lanes> guard;
      Jacobian<Lanes> stages[3], at_start;
      const Equations<Lanes, decltype(p), decltype(guard)> equations{model, p, drive, stages,
                                                                     guard};
      const Slope<Lanes> first = slope(p, before, drive.start, guard);
      if constexpr (has_tangents) at_start.set(model, p, first);
      const Method::Scheme<Lanes, Real> scheme(first, step.length);
      Membrane<Lanes> after = scheme(before, first.value, equations);
      const auto carry = [&](i64 vector) HH_INLINED {
        Tangent<Lanes> d = load_tangent(cells, tangent_side(batch, vector, step.now));
        const Course<Lanes> course(d, half);
        const Membrane<Lanes> from = woken(d, first), change = at_start.times(from, course.start);
        const Membrane<Lanes> moved = scheme(from, change, Linearised<Lanes>{stages, course});
        HH_EACH(i, variables)
          d.membrane[i] = Method::freezes ? select(in_spike, d.membrane[i], moved[i]) : moved[i];
        d.wake = select(in_spike, d.wake, 0.0);
        HH_EACH(type, synapse_types) d.synapse[type] = course.end[type];
        store_tangent(cells, tangent_side(batch, vector, step.next), d);
      };
      // Before any store, the first vector's work can fill the gaps in the step's long chain.
      if constexpr (has_tangents) carry(0);
      Mask<Lanes> redo =
          guard.spoilt() | ((before[0] < model.threshold) & (after[0] >= model.threshold));
      if (Method::minds_stiffness) {
        redo = redo | too_stiff_for_rk4(first, surge, step.length) | in_spike;
      }
      const Lanes calls = cells.get(row_calls);
      cells.set(row_calls, select(unfinished | redo, calls, calls + 1.0));
      if (Method::freezes) {  // a frozen neuron is done, unless it wakes
        after = select(in_spike, before, after);
        redo = (redo & !in_spike) | (in_spike & (opening.stiff_end < step.length));
      }
      store_membrane(cells, step.next, after);
      for (i64 vector = 1; has_tangents && vector < batch.vectors; ++vector) carry(vector);
      eventful.note(slot, lane_bits(unfinished | redo));
    }
    if (any(lost)) {
      eventful.for_each([&](i64 slot) { check_divergence(batch, step, cell_at(batch, slot)); });
    }
  }
};

}  // namespace hh
