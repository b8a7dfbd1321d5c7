// The quiet step of a circuit. A vector holds one cell type, so each population takes the vectors
// that it fills alone, and the neurons of the others count as eventful.
#pragma once
#include "quiet.h"

namespace hh {

template <class Neuron, class Stepping>
class QuietPopulations {
 public:
  QuietPopulations(const Batch& batch, i64 first, i64 end) {
    for (i64 start = first; start < end; start += quiet_lanes) {
      const int population = population_of(cell_at(batch, start));
      bool is_alone = start + quiet_lanes <= end;
      for (i64 slot = start; is_alone && slot < start + quiet_lanes; ++slot) {
        is_alone = population_of(cell_at(batch, slot)) == population;
      }
      if (is_alone) {
        vectors_[population].slots.add(start);
        vectors_[population].offsets.add(offset_of(batch, start));
      }
      for (i64 slot = start; !is_alone && slot < start + quiet_lanes && slot < end; ++slot) {
        mingled_.add(slot);
      }
    }
  }

  void take(const Batch& batch, const Network& network, const Step& step, bool) {
    eventful_.shorten(0);
    CellTypes<Neuron>::each([&](auto tag) { take_own<HH_NEURON(tag)>(batch, network, step); });
    for (const i64 slot : mingled_) {
      const Cell cell = cell_at(batch, slot);
      check(batch, step, cell);
      eventful_.add({slot, Method::minds_stiffness && cell[step.now + row_refractory_end] > 0});
    }
  }

  template <class Visit>
  HH_INLINE void each_eventful(Visit visit) {
    for (const Eventful& each : eventful_) visit(each.slot, each.stiff);
  }

 private:
  template <class Own>
  __attribute__((noinline)) void take_own(const Batch& batch, const Network& network,
                                          const Step step) {
    const Vectors& own = vectors_[Wiring<Own>::population];
    QuietBlock<Own, Stepping> block{batch, parameters_of<Own>(network), step, false};
    for (i64 first = 0; first < own.slots.size(); first += block_vectors) {
      const i64 left = own.slots.size() - first;
      block.take(&own.offsets[first], int(left < block_vectors ? left : block_vectors));
      for_each_lane(block.eventful, [&](int bit) {
        const i64 slot = own.slots[first + bit / quiet_lanes] + bit % quiet_lanes;
        eventful_.add({slot, bool(block.stiff >> bit & 1)});
      });
    }
    if (!any(block.lost)) return;
    for (const Eventful& each : eventful_) check(batch, step, cell_at(batch, each.slot));
  }

  static void check(const Batch& batch, const Step& step, Cell cell) {
    with_cell_type<Neuron>(
        cell, [&](auto tag) HH_INLINED { check_divergence<HH_NEURON(tag)>(batch, step, cell); });
  }

  struct Vectors {
    List<i64> slots, offsets;  // of each one's first lane
  };

  struct Eventful {
    i64 slot;
    bool stiff;
  };

  Vectors vectors_[cell_types_in_use];
  List<i64> mingled_;
  List<Eventful> eventful_;
};

}  // namespace hh
