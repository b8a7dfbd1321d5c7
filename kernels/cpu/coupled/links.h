// The sums of all links of a tile. Orbits that share their links lie side by side, so one pass over
// a graph serves a vector of them, without a gather.
#pragma once
#include "../../core/coupling/links.h"
#include "../pack.h"

namespace hh {

// For a long chain with few values. No pack is longer than a group.
constexpr int several_vectors = group_size / Lanes::each < 4 ? group_size / Lanes::each : 4;

// A vector may reach past the last copy. It then spoils only places that are summed later, or that
// nobody reads.
template <class T>
__attribute__((noinline)) void sum_link(const LinkSum sum, i64 neurons, Real* sums) {
  constexpr i64 lanes = sizeof(T) / sizeof(Real);
  if (!sum.is_all_to_all() && sum.copies == lanes) {  // the usual case needs no multiplication
    for (i64 neuron = 0; neuron < neurons; ++neuron) {
      store_places(sums + neuron * lanes, sum.of_listed<T>(neuron, 0, lanes));
    }
    return;
  }
  if (!sum.is_all_to_all()) {
    for (i64 neuron = 0; neuron < neurons; ++neuron, sums += sum.copies) {
      for (i64 copy = 0; copy < sum.copies; copy += lanes) {
        store_places(sums + copy, sum.of_listed<T>(neuron, copy, sum.copies));
      }
    }
    return;
  }
  for (i64 copy = (sum.copies - 1) / lanes * lanes; copy >= 0; copy -= lanes) {
    const T total = LinkSum::total<T>([&](int lane) { return sum.partial<T>(lane, copy); });
    for (i64 neuron = 0; neuron < neurons; ++neuron) {
      store_places(sums + neuron * sum.copies + copy, sum.of_all(neuron, copy, total));
    }
  }
}

// For the networks from `first` up to `last`, in the order of their places.
inline void sum_links(const Batch& batch, i64 first, i64 last) {
  for (int population = 0; population < cell_types_in_use; ++population) {
    for (i64 i = first; i < last; i += batch.network[i].copies / batch.orbits_per_network) {
      const Network& network = batch.network[i];
      const Population& own = network.populations[population];
      auto add = sum_link<Real>;
      if (network.copies > 1) add = sum_link<Pack<Element, 1>>;
      if (network.copies > Lanes::each) add = sum_link<Pack<Element, 2>>;
      if (network.copies >= 4 * Lanes::each) add = sum_link<Pack<Element, several_vectors>>;
      for (i64 link = 0; link < own.link_count; ++link) {
        for (i64 k = 0; k < components_of(batch); ++k) {
          add({batch, network, 0, population, link, k}, own.neurons,
              link_sums_of(batch, k, link) + own.first_place);
        }
      }
    }
  }
}

}  // namespace hh
