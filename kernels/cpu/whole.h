// The fused CPU scheduler of the whole step. It does for a tile, in vectors, what
// core/steppings/whole/timing.h says.
#pragma once
#include "../core/steppings/whole/timing.h"
#include "fired.h"
#include "populations.h"
#include "sums.h"

namespace hh {

struct QuietWholeStep {
  static constexpr bool opens_noise = false;
  template <class Neuron, class T>
  using Pulses = StepPulses<Neuron, T>;

  // The step has been opened before its spikes were timed.
  template <class In, class T = typename In::T>
  static HH_INLINE Opening<T> open(const In& in) {
    const Inputs<T> inputs = load_inputs(in.batch, in.cell, in.step.now);
    return {in.cell.get(in.step.now + row_refractory_end), steady_current(in, inputs), {}};
  }

  template <class In>
  static HH_INLINE void close(const In& in) {
    guess_next(in);
  }
};

template <class Neuron>
class WholeScheduler {
 public:
  WholeScheduler(const Batch& batch, i64 first, i64 last)
      : batch_(batch),
        correction_(shadow_of(batch), first, last),
        first_(correction_.first_slot),
        end_(first_ + correction_.slots),
        quiet_(batch, first_, end_),
        shadowed_(first_, end_),
        fed_(first_, end_),
        timed_(correction_.slots),
        entries_(correction_.slots + 2),
        fired_(correction_),
        sums_(batch_, first_, end_) {}

  void take_step(const Step& step) {
    correction_.step = step;
    for (bool stands = false; !stands;) {
      open();
      time_spikes();
      add_inputs();
      stands = finish();
    }
    for (const Spike& spike : fired_.spikes) {
      accept(shadow(), step, network_of(batch_, cell_at(batch_, spike.slot)), spike);
    }
    shadowed_.for_each([&](i64 slot) {
      at(offset_of(batch_, slot)).commit();
      timed_[slot - first_] = false;
    });
  }

 private:
  HH_INLINE const Batch& shadow() const { return correction_.batch; }
  HH_INLINE const Step& step() const { return correction_.step; }
  HH_INLINE Shadowed at(i64 offset) const { return {batch_, step(), offset}; }

  __attribute__((noinline)) void open() {
    const Batch batch = batch_;
    const Step own = step();
    // A circuit's neurons have their own thresholds, so any population's parameters will do.
    const Parameters& params = parameters_of(correction_.network, 0);
    for (i64 first = first_; first < end_; first += group_size) {
      u64 shadowed = 0, fed = 0;
      for (int lane = 0; lane < group_size; lane += Lanes::lanes) {
        const AdjacentCells<interleave> cells(batch.cells, offset_of(batch, first) + lane);
        const Context<Neuron, AdjacentCells<interleave>> in{batch, params, own, cells};
        if constexpr (has_noise) open_noise(in);
        fed |= u64(lane_bits(open_step(in).has_input)) << lane;
        shadowed |= u64(lane_bits(cells.get(own.now + row_timed) != 0.0)) << lane;
        if (has_delays) shadowed |= u64(lane_bits(may_send(batch, own, cells))) << lane;
      }
      fed_.note<group_size>(first - first_, fed);
      shadowed_.note<group_size>(first - first_, shadowed);
    }
  }

  // One input of each neuron at a time, so that every lane has work.
  __attribute__((noinline)) void add_inputs() {
    fed_.for_each([&](i64 slot) {
      const i64 offset = offset_of(batch_, slot);
      correction_.list_of(offset, plain).add(offset, 0);
      sums_.note_inputs(slot);
    });
    CellTypes<Neuron>::each([&](auto tag) HH_INLINED { add_listed_inputs<HH_NEURON(tag)>(); });
  }

  template <class Own>
  HH_INLINE void add_listed_inputs() {
    const Parameters& params = parameters_of<Own>(correction_.network);
    WorkList *fed = &correction_.lists[Wiring<Own>::population][plain], *more = fed + 1;
    while (!fed->empty()) {
      fed->drain(batch_.cells, [&](const auto cells, auto, int count) {
        const Context<Own, decltype(cells)> in{batch_, params, step(), cells};
        for_each_listed(cells, lane_bits(add_next_inputs(in)), count,
                        [&](i64 offset) { more->add(offset, 0); });
      });
      WorkList* const drained = fed;
      fed = more, more = drained;
    }
  }

  __attribute__((noinline)) void time_spikes() {
    fired_.clear();
    shadowed_.for_each([&](i64 slot) {
      const Shadowed own = at(offset_of(batch_, slot));
      own.copy_in();
      if (has_delays) correction_.propose_delayed(slot);
      if (!is_timed(step(), own.cell)) return;
      timed_[slot - first_] = true;
      with_cell_type<Neuron>(own.cell, [&](auto tag) HH_INLINED {
        open_trial<HH_NEURON(tag)>(shadow(), step(), own.shadow);
      });
      correction_.enlist(own.offset, step().length);
    });
    correction_.advance_listed(Pass::trial);
    while (correction_.take_earliest_pulses()) correct();
    fired_.finish();
  }

  // Add the pulses to the sums of all their targets, and take the timed ones through them.
  void correct() {
    arrivals_.shorten(0);
    for (const TakenPulse& pulse : correction_.pulses) {
      send_shifts(shadow(), cell_at(shadow(), pulse.spike.slot), pulse.delayed);
      sums_.add(step(), pulse, delivery_of(shadow(), pulse, 0));
      reach_timed_targets(pulse);
      queue_next(shadow(), step(), pulse, pulse.delayed);
      if (has_delays) correction_.propose_delayed(pulse.spike.slot);
    }
    if (!arrivals_.size()) return;
    correction_.advance_listed(Pass::move);
    for (const auto& [offset, delivery] : arrivals_) {
      correction_.deliver({shadow().cells, offset}, delivery);
      correction_.enlist(offset, step().length);
    }
    correction_.advance_listed(Pass::trial);
  }

  __attribute__((noinline)) void reach_timed_targets(const Pulse& pulse) {
    const bool* const timed = timed_.begin() + (pulse.orbit_slot - first_);
    const i32* const affected = pulse.affected + pulse.first;
    i32 *const entries = entries_.begin(), found = 0;
    // Without a branch, which would be mispredicted for each.
    for (i32 entry = 0, count = i32(pulse.count); entry < count; ++entry) {
      entries[found] = entry;
      found += timed[affected[entry]];
    }
    for (i32 i = 0; i < found; ++i) {
      const i64 slot = pulse.slot(entries[i]), offset = offset_of(batch_, slot);
      const Delivery delivery = delivery_of(shadow(), pulse, entries[i]);
      if (delivery.own || fired_.has(slot)) {
        fired_.add(slot, delivery);
      } else {
        arrivals_.add({offset, delivery});
        correction_.enlist(offset, delivery.time);
      }
    }
  }

  // Returns whether the attempt stands.
  __attribute__((noinline)) bool finish() {
    const Network& network = correction_.network;
    quiet_.take(batch_, network, step(), false);
    quiet_.each_eventful([&](i64 slot, bool stiff) {
      if (fired_.has(slot)) return;
      const i64 offset = offset_of(batch_, slot);
      correction_.list_of(offset, stiff ? refractory_once : plain).add(offset, 0);
    });
    bool stands = true;
    const auto keep = [&](i64 offset) {
      stands &= with_cell_type<Neuron>({batch_.cells, offset}, [&](auto tag) HH_INLINED {
        using Own = HH_NEURON(tag);
        return at(offset).template keep_split_step<Own>(parameters_of<Own>(network));
      });
    };
    CellTypes<Neuron>::each([&](auto tag) HH_INLINED {
      using Own = HH_NEURON(tag);
      const Parameters& params = parameters_of<Own>(network);
      for (WorkList& list : correction_.lists[Wiring<Own>::population]) {
        list.drain(batch_.cells, [&](const auto& cells, auto, int count) {
          for_each_listed(cells, take_whole_step<Own>(batch_, params, step(), cells), count, keep);
        });
      }
    });
    for (const Spike& spike : fired_.spikes) keep(offset_of(batch_, spike.slot));
    sums_.clear();
    return stands;
  }

  struct Reached {
    i64 offset;
    Delivery delivery;
  };

  const Batch batch_;
  PackedCorrection<Neuron> correction_;
  const i64 first_, end_;
  Either<is_circuit, QuietPopulations<Neuron, QuietWholeStep>, QuietStep<Neuron, QuietWholeStep>>
      quiet_;
  SlotSet shadowed_, fed_;
  List<bool> timed_;        // by slot
  List<i32> entries_;       // of a pulse, that reach a timed neuron
  List<Reached> arrivals_;  // of this pass
  FiredNeurons<Neuron> fired_;
  TileSums sums_;
};

}  // namespace hh
