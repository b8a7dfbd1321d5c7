// The spikes of a whole step. A scheduler does this:
//
//   repeat
//     open_slot for the neurons that are `timed`, which get a copy in the shadow cells
//     the spike-spike correction in the shadow, which also adds each pulse to all targets' sums
//     finish_slot for every neuron
//   until no neuron that needs timing was left out
//   accept the spikes, and commit_slot for every neuron
//
// A neuron keeps its split step if it fired or needs timing, and else its whole step. So timing
// another neuron as well changes no result. Until the commit, an attempt changes only the trial
// side and the marks, which lets the next begin afresh.
#pragma once
#include "../../correction.h"
#include "step.h"

namespace hh {

// The batch in whose cells the correction works.
HH_INLINE Batch shadow_of(Batch batch) {
  if (steps_whole) batch.cells = batch.shadow;
  return batch;
}

HH_INLINE bool is_timed(const Step& step, Cell cell) { return cell[step.now + row_timed] != 0; }

// The queue of a neuron that sends a delayed pulse changes too, so that is done in the shadow.
HH_INLINE bool is_shadowed(const Batch& batch, const Step& step, Cell cell) {
  return is_timed(step, cell) || (has_delays && may_send(batch, step, cell));
}

HH_INLINE void copy_side(const Batch& batch, i64 side, Cell from, Cell to) {
  copy_state(from, to, side);
  for (i64 vector = 0; has_tangents && vector < batch.vectors; ++vector) {
    const i64 first = tangent_side(batch, vector, side);
    copy_rows(from, to, first, first + tangent_rows, first + tangent_rows);
  }
}

HH_INLINE void copy_queue(const Batch& batch, Cell from, Cell to) {
  if (!has_delays) return;
  copy_rows(from, to, batch.first_queue_row, batch.first_queue_row, batch.first_constant_row);
  for (i64 vector = 0; has_tangents && vector < batch.vectors; ++vector) {
    const i64 first = vector_row(batch, vector) + tangent_delayed;
    copy_rows(from, to, first, first, first + batch.max_delayed);
  }
}

// A slot in both sets of cells.
struct Shadowed {
  const Batch& batch;
  const Step& step;
  const i64 offset;
  const Cell cell = {batch.cells, offset}, shadow = {batch.shadow, offset};

  HH_INLINE void copy_in() const {
    copy_queue(batch, cell, shadow);
    if (!is_timed(step, cell)) return;
    copy_rows(cell, shadow, first_changing_row, first_wide_changing_row, first_state_row);
    copy_side(batch, step.now, cell, shadow);
  }

  HH_INLINE bool has_fired() const {
    const i64 row = step.now + row_refractory_end;
    return is_timed(step, cell) && shadow[row] != cell[row];
  }

  // For a neuron whose whole step cannot stand. False if it was not timed, which it will be now.
  template <class Neuron>
  HH_INLINE bool keep_split_step(const Parameters& params) const {
    if (!is_timed(step, cell)) {
      cell[step.now + row_timed] = 1;
      return false;
    }
    copy_side(batch, step.next, shadow, cell);
    guess_next(Context<Neuron, Cell>{batch, params, step, cell});
    return true;
  }

  HH_INLINE void commit() const {
    if (is_timed(step, cell)) cell[row_hidden] = shadow[row_hidden];
    copy_queue(batch, shadow, cell);
  }
};

// For a slot that is shadowed.
template <class Neuron>
HH_INLINE void open_slot(const Batch& batch, const Step& step, i64 slot) {
  const Shadowed own{batch, step, offset_of(batch, slot)};
  own.copy_in();
  if (!is_timed(step, own.cell)) return;
  with_cell_type<Neuron>(own.cell, [&](auto tag) HH_INLINED {
    trial_step<HH_NEURON(tag)>(shadow_of(batch), step, own.shadow);
  });
}

// Whether the correction has the slot's present state.
HH_INLINE bool is_corrected(const Batch& batch, const Step& step, Cell cell) {
  return !steps_whole || (is_shadowed(batch, step, cell) &&
                          !diverged_before(batch, network_of(batch, cell), step.index));
}

// For the first trial, or for open_slot.
HH_INLINE WorkClass first_class_of(const Batch& batch, const Step& step, Cell cell) {
  if (!steps_whole) return class_of(batch, step, cell);
  return is_corrected(batch, step, cell) ? class_in(cell, plain_segments) : no_work;
}

// For finish_slot. Inputs do not split a whole step, but they take time to add.
HH_INLINE WorkClass whole_class_of(const Batch& batch, const Step& step, Cell cell) {
  const bool stiff = Method::minds_stiffness && cell[step.now + row_refractory_end] > 0;
  const WorkClass plain = expecting_input(batch, step, cell) ? plain_segments : one_plain_segment;
  return class_in(cell, stiff ? one_stiff_segment : plain);
}

// False if the neuron needs timing and had none. Its own spike counts as a pulse. One that has none
// reads the zeros of one cell in the shadow, which stay in the cache.
template <class Neuron>
HH_INLINE bool finish_neuron(const Shadowed& own, bool may_have_pulses) {
  const Batch& batch = own.batch;
  const Step& step = own.step;
  const bool fired = may_have_pulses && own.has_fired(),
             fed = expecting_input(batch, step, own.cell);
  const i64 index = open_trial<Neuron>(batch, step, own.cell);
  if (index == nobody) return true;
  const Context<Neuron, Cell> in{batch, parameters_of<Neuron>(batch.network[index]), step,
                                 own.cell};
  for (bool more = fed && !fired; more;) more = add_next_inputs(in);
  const bool has_sums = may_have_pulses || fed;
  const CellWithSums cell = {
      own.cell, sums_at(has_sums ? batch.cells : batch.shadow, has_sums ? own.offset : 0)};
  const bool stands = !fired && !take_whole_step<Neuron>(batch, in.params, step, cell);
  if (has_sums) clear_sums(batch, own.cell);
  return stands || own.keep_split_step<Neuron>(in.params);
}

template <class Neuron>
HH_INLINE bool finish_slot(const Batch& batch, const Step& step, i64 slot, bool may_have_pulses) {
  const Shadowed own{batch, step, offset_of(batch, slot)};
  return with_cell_type<Neuron>(own.cell, [&](auto tag) HH_INLINED {
    return finish_neuron<HH_NEURON(tag)>(own, may_have_pulses);
  });
}

HH_INLINE void commit_slot(const Batch& batch, const Step& step, i64 slot) {
  const Shadowed own{batch, step, offset_of(batch, slot)};
  if (is_corrected(batch, step, own.cell)) own.commit();
}

// The first entry whose target is this slot or a later one. After a spike's own entry, the targets
// of a pulse are in rising order.
HH_INLINE i64 first_entry_from(const Pulse& pulse, i64 slot) {
  i64 low = pulse.fires(0), high = pulse.count;
  while (low < high) {
    const i64 middle = (low + high) / 2;
    if (pulse.slot(middle) < slot) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

// Add a pulse to the sums of its targets among the slots from `first` up to `end`.
template <class Team>
HH_INLINE void add_pulse(const Batch& batch, const Step& step, const Pulse& pulse,
                         const double* shifts, i64 first, i64 end, const Team& team) {
  const i64 own = pulse.fires(0) && first <= pulse.spike.slot && pulse.spike.slot < end;
  const i64 low = first_entry_from(pulse, first), count = own + first_entry_from(pulse, end) - low;
  if (count == 0) return;
  const PulseEffects effects(step, pulse);
  team.each(count, [&](i64 i) {
    const i64 entry = i < own ? 0 : low + i - own;
    effects.deliver(batch, cell_at(batch, pulse.slot(entry)),
                    {pulse.spike.time, pulse.size(entry), pulse.type, false, shifts, 1});
  });
}

}  // namespace hh
