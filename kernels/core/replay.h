// What a neuron does in a step depends only on its state at the start and on the ordered pulses
// that reach it. A replay takes it through them with the moves and trials of correction.h.
#pragma once
#include "correction.h"
#include "orders.h"

namespace hh {

HH_INLINE bool has_shifts(const Batch& batch, Cell cell, const double* shifts) {
  bool same = true;
  for (i64 vector = 0; has_tangents && vector < batch.vectors; ++vector) {
    same &=
        to_bits(cell.wide(vector_row(batch, vector) + tangent_shift)) == to_bits(shifts[vector]);
  }
  return same;
}

// `saved` keeps the state after the last pulse that is certain. Returns whether to report.
template <class Neuron>
HH_INLINE bool replay(const Batch& batch, const Step& step, const Orders& orders,
                      const Replay& task, Cell saved, Report& report) {
  const Cell cell = cell_at(batch, task.slot);
  const Network& network = batch.network[network_of(batch, cell)];
  task.begun ? copy_changing_rows(batch, saved, cell) : copy_changing_rows(batch, cell, saved);
  report = {task.slot, nobody, never, -1};
  bool changed = false;
  for (i64 i = 0; i < task.count; ++i) {
    const Arrival arrival = orders.at<Arrival>(orders.arrivals)[task.first + i];
    const Listed spike = orders.at<Listed>(orders.listed)[arrival.spike];
    const Real candidate = cell[row_spike];
    // What follows a spike that the host has not placed would be computed again.
    if (candidate < spike.time) break;
    const bool own = spike.slot == task.slot && !spike.entry;
    const double* shifts = orders.at<double>(orders.shifts) + spike.report;
    if (own && (changed || candidate != spike.time || report.cause != spike.cause ||
                !has_shifts(batch, cell, shifts))) {
      changed = true;
      if (candidate == spike.time) break;
      continue;
    }
    const double size = size_of_entry(network, spike.slot, spike.type, spike.entry + arrival.entry);
    receive<Neuron>(batch, network, step, cell,
                    {spike.time, size, int(spike.type), own, shifts, 1});
    if (own) report.kept_until = spike.time;
    if (cell[row_spike] != candidate) {
      report.cause = cell[row_spike] == spike.time && !spike.entry ? spike.slot : nobody;
    }
    if (i + 1 == task.certain) {
      copy_changing_rows(batch, cell, saved);
      report.cause = nobody;
    }
  }
  report.time = wide_time(cell[row_spike]);
  return changed || report.time != never;
}

}  // namespace hh
