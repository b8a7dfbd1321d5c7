// What a neuron does in a step depends only on its state at the start and on the ordered pulses
// that reach it. A replay takes it through them with the moves and trials of correction.h.
#pragma once
#include "correction.h"
#include "orders.h"

namespace hh {

HH_INLINE void copy_changing_rows(Cell from, Cell to) {
  for (int row = 0; row < changing_rows; ++row) to[row] = from[row];
}

// `saved` keeps the state after the last pulse that is certain. Returns whether to report.
HH_INLINE bool replay(const Batch& batch, const Step& step, const Orders& orders,
                      const Replay& task, Cell saved, Report& report) {
  const Cell cell = cell_at(batch, task.slot);
  const Network& network = batch.network[network_of(batch, cell)];
  task.begun ? copy_changing_rows(saved, cell) : copy_changing_rows(cell, saved);
  report = {task.slot, nobody, never, -1};
  bool changed = false;
  for (i64 i = 0; i < task.count; ++i) {
    const Arrival arrival = orders.at<Arrival>(orders.arrivals)[task.first + i];
    const Listed spike = orders.at<Listed>(orders.listed)[arrival.spike];
    const double candidate = cell[row_spike];
    // What follows a spike that the host has not placed would be computed again.
    if (candidate < spike.time) break;
    const bool own = spike.slot == task.slot;
    if (own && (changed || candidate != spike.time || report.cause != spike.cause)) {
      changed = true;
      if (candidate == spike.time) break;
      continue;
    }
    receive(batch, network, step, cell, {spike.time, arrival.size, int(spike.type), own});
    if (own) report.kept_until = spike.time;
    if (cell[row_spike] != candidate) {
      report.cause = cell[row_spike] == spike.time ? spike.slot : nobody;
    }
    if (i + 1 == task.certain) {
      copy_changing_rows(cell, saved);
      report.cause = nobody;
    }
  }
  report.time = cell[row_spike];
  return changed || report.time != never;
}

}  // namespace hh
