// The fused kernel of a coupled batch: a block takes its networks through many steps, with a
// barrier after each phase. A warp's places belong to one population.
#include "../../core/coupling/step.h"
#include "../../core/measure/measure.h"
#include "../entry.h"

namespace hh {

struct CoupledBlock {
  const Phases<Neuron> phases;
  const i64 first_orbit, orbits, first_place, places;
  const Block team = {};

  HH_INLINE void open(bool again) const {
    team.each(places, [&](i64 i) { phases.open(first_place + i, again); });
  }

  HH_INLINE void order_pulses(bool again) const {
    team.each(orbits, [&](i64 i) { phases.order_pulses(first_orbit + i, again); });
  }

  HH_INLINE void take_stages(bool again) const {
    const auto each_place = [&](auto work) {
      team.each(places, [&](i64 i) {
        if (phases.takes_stages(first_place + i, again)) work(first_place + i);
      });
    };
    each_place([&](i64 place) { phases.publish(place, 0); });
#pragma unroll 1
    for (int stage = 0; stage < 4; ++stage) {
      if (phases.batch.coupling.totals) add_totals();
      each_place([&](i64 place) { phases.sum_links(place); });
      each_place([&](i64 place) { phases.take_stage(place, stage); });
    }
  }

  HH_INLINE bool any_unsettled() const {
    return team.any(orbits, [&](i64 i) { return phases.ordering(first_orbit + i).unsettled != 0; });
  }

  HH_INLINE void close() const {
    team.each(orbits, [&](i64 i) { phases.close(first_orbit + i); });
  }

 private:
  HH_INLINE void add_totals() const {
    const i64 first = first_orbit * phases.totals_per_orbit();
    const i64 count = orbits * phases.totals_per_orbit();
    team.each(count * sum_lanes, [&](i64 i) { phases.add_partial(first * sum_lanes + i); });
    team.each(count, [&](i64 i) { phases.add_total(first + i); });
  }
};

}  // namespace hh

// One block for each team.
HH_KERNEL fused(const hh::Batch batch, const hh::Teams teams, i64 first_step, i64 last_step) {
  const i64 first = teams.first[blockIdx.x], last = teams.first[blockIdx.x + 1];
  const i64 orbits = batch.orbits_per_network;
  const i64 place = batch.network[first].populations[0].first_place;
  const i64 places = batch.network[first].end_place - place;
  for (i64 index = first_step; index < last_step; ++index) {
    const hh::Step step = step_at(batch.clock, index);
    const hh::CoupledBlock block{
        {batch, step}, first * orbits, (last - first) * orbits, place, places};
    hh::take_coupled_step(block);
    hh::measure_all<Neuron>(batch, first, last, index + 1, hh::Block());
  }
}
