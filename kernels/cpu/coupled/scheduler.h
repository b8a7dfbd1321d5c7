// The fused CPU scheduler of a coupled batch. It does for a tile, in vectors, what
// core/coupling/step.h says. A population's places follow each other, so every vector has one type.
#pragma once
#include "../../core/coupling/step.h"
#include "../sums.h"
#include "links.h"

namespace hh {

template <class Neuron>
class CoupledScheduler {
  using Cells = AdjacentCells<interleave>;
  using Several = AdjacentCells<several_vectors>;

 public:
  CoupledScheduler(const Batch& batch, i64 first, i64 last)
      : batch_(batch), first_(first), last_(last), phases_{batch_, step_} {
    for (int k = 0; k < cell_types_in_use; ++k) {
      const Network& end = batch.network[last - 1];
      const Population& own = end.populations[k];
      begin_[k] = batch.network[first].populations[k].first_place;
      end_[k] = own.first_place + (own.neurons - 1) * end.copies + batch.orbits_per_network;
    }
    CellTypes<Neuron>::each([&](auto tag) {
      using Own = HH_NEURON(tag);
      constexpr int k = Wiring<Own>::population;
      powers_[k].lengthen((end_[k] - begin_[k] + group_size) * Own::shared_powers);
      compare_constants<Own>();
    });
  }

  void take_step(const Step& step) {
    step_ = step;
    take_coupled_step(*this);
  }

  void open(bool again) {
    if (!again) return CellTypes<Neuron>::each([&](auto tag) { open_all<HH_NEURON(tag)>(); });
    each_orbit([&](i64 orbit) {
      if (!phases_.ordering(orbit).unsettled) return;
      each_place(orbit, [&](i64 place) { phases_.open(place, true); });
    });
  }

  void order_pulses(bool again) {
    each_orbit([&](i64 orbit) { phases_.order_pulses(orbit, again); });
  }

  // A settled orbit may take the stages again with the others, since it gets the same bits.
  void take_stages(bool again) {
    if (again && few_repeat()) return repeat_apart();
    take_stage<-1>(), take_stage<0>(), take_stage<1>(), take_stage<2>(), take_stage<3>();
  }

  bool any_unsettled() const {
    bool found = false;
    each_orbit([&](i64 orbit) { found |= phases_.ordering(orbit).unsettled != 0; });
    return found;
  }

  void close() {
    each_orbit([&](i64 orbit) { phases_.close(orbit); });
  }

 private:
  template <class Visit>
  HH_INLINE void each_orbit(Visit visit) const {
    const i64 orbits = batch_.orbits_per_network;
    for (i64 orbit = first_ * orbits; orbit < last_ * orbits; ++orbit) visit(orbit);
  }

  template <class Visit>
  HH_INLINE void each_place(i64 orbit, Visit visit) const {
    const OrbitTiming<Neuron> own = phases_.timing(orbit);
    for (i64 i = 0; i < own.network.neurons; ++i) {
      visit(batch_.coupling.place_of_slot[own.first_slot + i]);
    }
  }

  // Where a population's neurons have equal constants, all read those of the first, which stay in
  // the cache.
  template <class Own>
  void compare_constants() {
    constexpr int population = Wiring<Own>::population;
    const Cell first = phases_.cell_in(begin_[population]);
    bool same = true;
    for (i64 place = begin_[population]; same && place < end_[population]; ++place) {
      const Cell cell = phases_.cell_in(place);
      for (i64 i = 0, row = batch_.first_constant_row; i < Wiring<Own>::first_link; ++i, ++row) {
        same &= to_bits(cell[row]) == to_bits(first[row]);
      }
    }
    are_alike_[population] = same;
  }

  // Calls visit(context, place) for the vectors of the group of places that begins here.
  template <class Own, class C = Cells, class Visit>
  HH_INLINE void each_vector(const Batch& batch, const Step& step, i64 first, Visit visit) const {
    const Parameters& params = parameters_of<Own>(batch.network[first_]);
    constexpr int population = Wiring<Own>::population;
    const i64 end = end_[population], offset = offset_of_place(batch, first);
    const i64 first_offset = offset_of_place(batch, begin_[population]);
    for (int lane = 0; lane < group_size && first + lane < end; lane += C::Number::lanes) {
      const C cells(batch.cells, offset + lane);
      const C alike(batch.cells, are_alike_[population] ? first_offset : offset + lane);
      visit(Context<Own, C>{batch, params, step, cells, {alike, batch.first_constant_row}},
            first + lane);
    }
  }

  template <class Visit>
  HH_INLINE void each_used(unsigned bits, i64 first, Visit visit) const {
    for_each_lane(bits, [&](int lane) {
      if (phases_.slot_in(first + lane) != nobody) visit(first + lane, lane);
    });
  }

  template <class Own>
  __attribute__((noinline)) void open_all() {
    const Batch batch = batch_;
    const Step step = step_;
    constexpr int population = Wiring<Own>::population;
    for (i64 first = begin_[population]; first < end_[population]; first += group_size) {
      if (Wiring<Own>::has_receptors || has_stimulus) {
        __builtin_memset(batch.cells + offset_of_place(batch, first) + first_sum_row * group_size,
                         0,
                         (shared_stage_row(batch) - first_sum_row) * group_size * sizeof(double));
      }
      each_vector<Own>(batch, step, first, [&](const auto& in, i64 place) HH_INLINED {
        Mask<typename Cells::Number> lost;
        const auto is_due = open_coupled(in, lost);
        each_used(lane_bits(is_due | lost), place, [&](i64 own, int lane) {
          phases_.attend(own, lane_bits(lost) >> lane & 1, false);
        });
      });
    }
  }

  // Takes this stage, unless it is -1, and publishes the next. Short loops let the CPU overlap the
  // long chains of several vectors.
  template <int Number>
  void take_stage() {
    if (Number >= 0) sum_links(batch_, first_, last_);
    CellTypes<Neuron>::each([&](auto tag) {
      using Own = HH_NEURON(tag);
      constexpr int population = Wiring<Own>::population;
      for (i64 first = begin_[population]; first < end_[population]; first += group_size) {
        if constexpr (Number >= 0) {
          const unsigned crossed = move<Own, Number>(first);
          each_used(crossed, first, [&](i64 place, int) { phases_.note_crossing(place); });
        }
        if constexpr (Number < 3) prepare<Own, Number + 1>(first);
      }
    });
  }

  template <class Own>
  HH_INLINE Element* powers_at(i64 first) const {
    constexpr int population = Wiring<Own>::population;
    return &powers_[population][(first - begin_[population]) * Own::shared_powers];
  }

  // The exponentials of the neuron and of its synapses are independent, so they overlap.
  template <class Own, int Number>
  __attribute__((noinline)) void prepare(i64 first) {
    const Batch batch = batch_;
    const Step step = step_;
    Element* const powers = powers_at<Own>(first);
    each_vector<Own, Several>(batch, step, first, [&](const auto& in, i64 place) HH_INLINED {
      const auto found = phases_.stage_of(in, place, Number).powers();
      HH_EACH(k, Own::shared_powers) found.at[k].store(powers + k * group_size + (place - first));
      publish(in, place, Number);
    });
  }

  template <class Own, int Number>
  __attribute__((noinline)) unsigned move(i64 first) {
    using T = typename Cells::Number;
    const Batch batch = batch_;
    const Step step = step_;
    const Element* const powers = powers_at<Own>(first);
    unsigned crossed = 0;
    each_vector<Own>(batch, step, first, [&](const auto& in, i64 place) HH_INLINED {
      Powers<T, Own::shared_powers> own;
      HH_EACH(k, Own::shared_powers) own.at[k] = T::load(powers + k * group_size + (place - first));
      crossed |= lane_bits(phases_.stage_of(in, place, Number).take(own)) << (place - first);
    });
    return crossed;
  }

  // A neuron alone costs about as much as five in vectors.
  bool few_repeat() const {
    i64 repeating = 0;
    each_orbit([&](i64 orbit) { repeating += phases_.ordering(orbit).repeats; });
    return 5 * repeating < (last_ - first_) * batch_.orbits_per_network;
  }

  void repeat_apart() {
    each_orbit([&](i64 orbit) {
      if (!phases_.ordering(orbit).repeats) return;
      each_place(orbit, [&](i64 place) { phases_.publish(place, 0); });
      const i64 totals = batch_.coupling.totals ? phases_.totals_per_orbit() : 0;
      for (int stage = 0; stage < 4; ++stage) {
        for (i64 total = orbit * totals; total < (orbit + 1) * totals; ++total) {
          for (int lane = 0; lane < sum_lanes; ++lane)
            phases_.add_partial(total * sum_lanes + lane);
          phases_.add_total(total);
        }
        each_place(orbit, [&](i64 place) { phases_.sum_links(place); });
        each_place(orbit, [&](i64 place) { phases_.take_stage(place, stage); });
      }
    });
  }

  const Batch batch_;
  const i64 first_, last_;
  Step step_;
  const Phases<Neuron> phases_;
  i64 begin_[cell_types_in_use], end_[cell_types_in_use];  // of each population's places
  bool are_alike_[cell_types_in_use];
  List<Element> powers_[cell_types_in_use];  // [group][power][lane], at the next stage
};

}  // namespace hh
