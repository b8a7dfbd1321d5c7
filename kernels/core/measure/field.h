// The field: each population's sum of voltages and its spikes since the last sample, with the
// running moments from which the synchrony of the voltages follows.
#pragma once
#include "../state.h"
#include "../team.h"

namespace hh {

// Welford's update. `share` is 1 over the number of samples, with this one.
HH_INLINE void add_sample(Moments& moments, double value, double share) {
  const double deviation = value - moments.mean;
  moments.mean += deviation * share;
  moments.scatter += deviation * (value - moments.mean);
}

// The sums have the order of a team's `dot`.
template <class Team>
HH_INLINE void sample_field(const Batch& batch, i64 index, i64 step, const Team& team) {
  const Clock& clock = batch.clock;
  const Network& network = batch.network[index];
  const double share = 1 / double((step - clock.field_first) / clock.field_every + 1);
  double* const sums = network.field_sums;
  team.each(sum_lanes, [&](i64 lane) {
    for (i64 k = 0; k < batch.populations; ++k) sums[k * sum_lanes + lane] = 0;
    for (i64 i = lane; i < network.neurons; i += sum_lanes) {
      const double v = widen(cell_at(batch, network.first_slot + i)[side_of(step) + row_v]);
      sums[(network.membership ? network.membership[i] : 0) * sum_lanes + lane] += v;
      add_sample(batch.trains[network.first_train + i].voltage, v, share);
    }
  });
  const i64 sample = step / clock.field_every - batch.first_field_sample;
  team.each(batch.populations, [&](i64 k) {
    Activity& activity = batch.tallies[index].activity[k];
    double total = 0;
    for (int lane = 0; lane < sum_lanes; ++lane) total += sums[k * sum_lanes + lane];
    add_sample(activity.voltage, total, share);
    double* const values =
        batch.field + 2 * ((sample * batch.networks + index) * batch.populations + k);
    values[0] = total, values[1] = double(activity.field_spikes);
    activity.field_spikes = 0;
  });
}

}  // namespace hh
