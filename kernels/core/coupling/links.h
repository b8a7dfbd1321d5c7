// A neuron's sum over its sources. Every scheduler adds the terms in the orders below, for one
// orbit or for a vector of those that share the links.
#pragma once
#include "../team.h"
#include "rows.h"

namespace hh {

// One link of one component, for the orbits whose first is `orbit` of this network.
struct LinkSum {
  const Link link;
  const i64 copies, sources;
  const bool is_recurrent;
  const Real* const signals;  // of source 0

  HH_INLINE LinkSum(const Batch& batch, const Network& network, i64 orbit, i64 population, i64 k,
                    i64 component)
      : link(network.populations[population].links[k]),
        copies(network.copies),
        sources(network.populations[link.population].neurons),
        is_recurrent(link.population == population),
        signals(signals_of(batch, component, link.signal) +
                network.populations[link.population].first_place + orbit) {}

  HH_INLINE bool is_all_to_all() const { return !link.row_start; }

  // `copy` counts on from `orbit`.
  template <class T>
  HH_INLINE T signal(i64 source, i64 copy) const {
    return load_places<T>(signals + source * copies + copy);
  }

  // Four chains of additions overlap. `pitch` is `copies`, which a caller may know in advance.
  template <class T>
  HH_INLINE T of_listed(i64 neuron, i64 copy, i64 pitch) const {
    const Real* const own = signals + copy;
    const auto at = [&](i64 entry)
                        HH_INLINED { return load_places<T>(own + link.sources[entry] * pitch); };
    const i64 first = link.row_start[neuron], end = link.row_start[neuron + 1];
    const auto added = [&](auto term) HH_INLINED {
      T chain[4] = {0.0, 0.0, 0.0, 0.0};
      i64 entry = first;
      for (; entry + 4 <= end; entry += 4) {
        HH_EACH(i, 4) chain[i] = term(entry + i, chain[i]);
      }
      for (; entry < end; ++entry) chain[0] = term(entry, chain[0]);
      return end - first < 4 ? chain[0] : (chain[0] + chain[1]) + (chain[2] + chain[3]);
    };
    if (!link.weights) {
      return added([&](i64 entry, T sum) HH_INLINED { return sum + at(entry); });
    }
    return added([&](i64 entry, T sum)
                     HH_INLINED { return mul_add(at(entry), T(Real(link.weights[entry])), sum); });
  }

  // All to all, it is the total less the neuron's own part. The total has the order of team.h.
  template <class T>
  HH_INLINE T partial(i64 lane, i64 copy) const {
    T sum = 0.0;
    for (i64 source = lane; source < sources; source += sum_lanes) {
      sum = sum + signal<T>(source, copy);
    }
    return sum;
  }

  template <class T, class Partial>
  static HH_INLINE T total(Partial partial) {
    T sum = 0.0;
    for (int lane = 0; lane < sum_lanes; ++lane) sum = sum + partial(lane);
    return sum;
  }

  template <class T>
  HH_INLINE T of_all(i64 neuron, i64 copy, T total) const {
    return is_recurrent ? total - signal<T>(neuron, copy) : total;
  }
};

}  // namespace hh
