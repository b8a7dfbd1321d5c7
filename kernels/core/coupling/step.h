// A step of circuits whose neurons are coupled at every stage. take_coupled_step lists its phases.
//
// The first attempt lacks this step's spikes. Those that cross in it are timed, and their pulses
// are added. An orbit then takes the stages `again`, until no neuron crosses anew.
#pragma once
#include "graded.h"
#include "links.h"
#include "stage.h"
#include "timing.h"

namespace hh {

// hhgpu/engine/phases.py does the same with one launch for each phase.
template <class Scheduler>
HH_INLINE void take_coupled_step(Scheduler& scheduler) {
  for (bool again = false;; again = true) {
    scheduler.open(again);
    if (again || has_delays) scheduler.order_pulses(again);
    scheduler.take_stages(again);
    if (!sends_pulses || !scheduler.any_unsettled()) break;
  }
  scheduler.close();
}

// Prepares the trial side. Returns the lanes that `attend` must see.
template <class In, class T = typename In::T>
HH_INLINE Mask<T> open_coupled(const In& in, Mask<T>& lost) {
  using Neuron = typename In::Neuron;
  if constexpr (has_noise) open_noise(in);
  auto is_due = open_step(in).has_input;
  if constexpr (has_delays) is_due = is_due | may_send(in.batch, in.step, in.cell);
  lost = has_diverged<Neuron>(load_membrane<Neuron>(in.cell, in.step.now));
  Wiring<Neuron>::each_graded([&](auto graded) HH_INLINED {
    using Kinetics = typename decltype(graded)::Kinetics;
    const i64 first = in.step.now + row_v + graded.first_variable - 1;
    lost = lost | Kinetics::is_lost(load_rows<Kinetics::variables>(in.cell, first));
  });
  return narrow(is_due);
}

// The work of each phase for one place, orbit or partial sum. No two items of a phase conflict.
template <class Neuron>
struct Phases {
  const Batch& batch;
  const Step& step;

  HH_INLINE OrbitTiming<Neuron> timing(i64 orbit) const { return {batch, step, orbit}; }
  HH_INLINE Ordering& ordering(i64 orbit) const { return batch.coupling.orderings[orbit]; }
  HH_INLINE Cell cell_in(i64 place) const { return {batch.cells, offset_of_place(batch, place)}; }
  HH_INLINE i64 slot_in(i64 place) const { return batch.coupling.slot_of_place[place]; }

  HH_ONCE void open(i64 place, bool again) const {
    const Cell cell = cell_in(place);
    if (slot_in(place) == nobody || (again && !ordering(orbit_of(cell)).unsettled)) return;
    clear_sums(batch, cell);
    with_context(cell, [&](const auto& in) HH_INLINED {
      bool lost;
      if (open_coupled(in, lost) || lost) attend(place, lost, again);
    });
  }

  // For a neuron that has an input or a delayed pulse in this step, or is lost.
  HH_ONCE void attend(i64 place, bool lost, bool again) const {
    const Cell cell = cell_in(place);
    if (lost) mark_diverged(batch, network_of(batch, cell), step.index);
    if (has_delays && !again && may_send(batch, step, cell)) {
      timing(orbit_of(cell)).watch(slot_in(place));
    }
    with_context(cell, [&](const auto& in) HH_INLINED {
      for (bool more = expecting_input(batch, step, cell); more;) more = add_next_inputs(in);
    });
  }

  HH_INLINE void order_pulses(i64 orbit, bool again) const {
    Ordering& own = ordering(orbit);
    own.repeats = own.unsettled != 0, own.unsettled = 0;
    if (again ? own.repeats : own.watched) timing(orbit).order_pulses();
  }

  HH_INLINE bool takes_stages(i64 place, bool again) const {
    return slot_in(place) != nobody && (!again || ordering(orbit_of(cell_in(place))).repeats);
  }

  HH_ONCE void publish(i64 place, int stage) const {
    with_context(cell_in(place), [&](const auto& in) HH_INLINED { hh::publish(in, place, stage); });
  }

  // For the links that are all to all. There are totals_per_orbit() sums, and each has sum_lanes
  // partial ones.
  HH_INLINE i64 totals_per_orbit() const {
    return cell_types_in_use * max_links * components_of(batch);
  }

  HH_INLINE void add_partial(i64 item) const {
    const i64 total = item / sum_lanes, components = components_of(batch);
    const i64 link = total / components % max_links, orbit = total / totals_per_orbit();
    const i64 population = total / (components * max_links) % cell_types_in_use;
    const Network& network = batch.network[orbit / batch.orbits_per_network];
    if (link >= network.populations[population].link_count) return;
    const LinkSum sum(batch, network, orbit % batch.orbits_per_network, population, link,
                      total % components);
    if (!sum.is_all_to_all()) return;
    partials(total)[item % sum_lanes] = sum.partial<Real>(item % sum_lanes, 0);
  }

  HH_INLINE void add_total(i64 total) const {
    Real* const own = partials(total);
    own[sum_lanes] = LinkSum::total<Real>([&](int lane) { return own[lane]; });
  }

  HH_ONCE void sum_links(i64 place) const {
    const Cell cell = cell_in(place);
    const Network& network = batch.network[network_of(batch, cell)];
    const i64 orbit = orbit_of(cell), population = population_of(cell);
    const i64 neuron = i64(cell.wide(row_neuron)), components = components_of(batch);
    for (i64 link = 0; link < network.populations[population].link_count; ++link) {
      const i64 total = ((orbit * cell_types_in_use + population) * max_links + link) * components;
      for (i64 k = 0; k < components; ++k) {
        const LinkSum sum(batch, network, orbit % batch.orbits_per_network, population, link, k);
        link_sums_of(batch, k, link)[place] =
            sum.is_all_to_all() ? sum.of_all(neuron, 0, partials(total + k)[sum_lanes])
                                : sum.of_listed<Real>(neuron, 0, sum.copies);
      }
    }
  }

  // It also publishes the next.
  HH_ONCE void take_stage(i64 place, int stage) const {
    const bool crossed = with_context(cell_in(place), [&](const auto& in) HH_INLINED {
      const auto own = stage_of(in, place, stage);
      return own.take(own.powers());
    });
    if (crossed) note_crossing(place);
    if (stage < 3) publish(place, stage + 1);
  }

  HH_ONCE void note_crossing(i64 place) const {
    timing(orbit_of(cell_in(place))).note_crossing(slot_in(place));
  }

  // Where no spike sends a pulse, the first attempt stands, and its spikes are timed only now.
  HH_INLINE void close(i64 orbit) const {
    if (!ordering(orbit).watched) return;
    if (!sends_pulses) timing(orbit).order_pulses();
    timing(orbit).commit();
  }

  template <class Own, class C>
  static HH_INLINE Stage<Own, C> stage_of(const Context<Own, C>& in, i64 place, int stage) {
    return {in, place, stage};
  }

 private:
  HH_INLINE Real* partials(i64 total) const {
    return reinterpret_cast<Real*>(batch.coupling.totals) + total * (sum_lanes + 1);
  }

  template <class Use>
  HH_INLINE auto with_context(const Cell& cell, Use use) const {
    return with_cell_type<Neuron>(cell, [&](auto tag) HH_INLINED {
      using Own = HH_NEURON(tag);
      const Network& network = batch.network[network_of(batch, cell)];
      return use(Context<Own, Cell>{batch, parameters_of<Own>(network), step, cell});
    });
  }
};

}  // namespace hh
