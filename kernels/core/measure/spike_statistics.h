// Running sums over the spikes of a reference orbit, so that no statistic needs the spikes stored.
#pragma once
#include "../clock.h"

namespace hh {

// Spikes come in order of time, and (c + 1)^2 = c^2 + 2c + 1.
HH_INLINE void count_in(BinnedCount& count, i64 bin) {
  if (bin > count.bin) count = {bin, 0, count.squares};
  count.squares += 2 * count.in_bin++ + 1;
}

HH_INLINE void record_spike(const Batch& batch, i64 network, i64 neuron, i64 step, double time_ms) {
  const Clock& clock = batch.clock;
  Tally& tally = batch.tallies[network];
  const i32* const membership = batch.network[network].membership;
  Activity& activity = tally.activity[membership ? membership[neuron] : 0];
  if (clock.field_every && step + clock.field_every >= clock.field_first)
    activity.field_spikes += 1;
  if (time_ms < clock.transient_ms) return;
  Train& train = batch.trains[batch.network[network].first_train + neuron];
  if (train.spikes > 0) {  // Welford's update
    const double interval = time_ms - train.last_ms, deviation = interval - train.interval_mean;
    train.interval_mean += deviation / double(train.spikes);
    train.interval_scatter += deviation * (interval - train.interval_mean);
  }
  train.spikes += 1;
  train.last_ms = time_ms;
  const i64 bin = bin_of(clock, time_ms, clock.synchrony_bins);
  count_in(train.binned, bin);
  count_in(tally.binned, bin);
  count_in(activity.binned, bin);
  activity.spikes += 1;
  tally.block_spikes[bin_of(clock, time_ms, blocks)] += 1;
  if (batch.spikes) {
    batch.spikes[take_ticket(&batch.counters->spikes)] = {
        batch.network[network].first_slot + neuron, time_ms};
  }
}

}  // namespace hh
