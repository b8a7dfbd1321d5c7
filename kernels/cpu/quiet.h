// The trial step of the neurons to which nothing happens, in whole vectors where they lie.
// For those it must give exactly what `advance` would; the others are only noted.
//
// A step is one chain of dependent operations, too long for a CPU to overlap with the next
// vector's. So a block of vectors goes through it together, in short loops that do overlap.
#pragma once
#include "../core/advance.h"
#include "../core/delays.h"
#include "cells.h"

namespace hh {

// What a quiet step leaves to its stepping. cpu/whole.h has the same for the whole step.
struct QuietTrial {
  static constexpr bool opens_noise = has_noise;

  template <class In>
  static HH_INLINE auto open(const In& in) {
    return open_step(in);
  }

  template <class In>
  static HH_INLINE void close(const In&) {}

  template <class Neuron, class T>
  struct Pulses : NoPulses {
    Pulses() = default;
    template <class In>
    HH_INLINE explicit Pulses(const In&) {}

    template <class In, class... Vector>
    static HH_INLINE void add_ends(const In&, Synapse<T> (&)[types_of<Neuron>], Vector...) {}

    template <class In>
    static HH_INLINE Mask<T> needs_timing(const In& in, T before, T after) {
      return crosses(in, before, after);
    }
  };
};

// AVX-512 has the registers for two chains at once, so there a block is one Pack, with no loops.
constexpr bool in_registers = native::bytes == 64 && !has_tangents;
using QuietCells = AdjacentCells<in_registers ? interleave : 1>;
constexpr int quiet_lanes = QuietCells::Number::lanes;
using Several = Pack<Element, 4>;
constexpr int looped_slots = Several::lanes > group_size ? Several::lanes : group_size;
constexpr int block_slots = in_registers ? quiet_lanes : looped_slots;
constexpr int block_vectors = block_slots / quiet_lanes;

template <class Neuron, class Stepping>
class QuietBlock {
  using Cells = QuietCells;
  using T = typename Cells::Number;
  using X = MembraneOf<Neuron, T>;
  using In = Context<Neuron, Cells>;
  static constexpr int variables = Neuron::variables, shared_powers = Neuron::shared_powers;
  using Pulses = typename Stepping::template Pulses<Neuron, T>;
  using Guard = typename Neuron::template Note<T>;

  // What one vector keeps between the loops.
  struct Kept {
    Drive<T> drive;
    Pulses pulses;
    X at, sum, first;
    T surge;
    Guard guard;
    Mask<T> unfinished, redo;
    Jacobian<Neuron, T> stages[has_tangents ? 4 : 1];
  };

 public:
  u64 eventful, fed, stiff, sending;  // a bit for each slot
  Mask<T> lost = {};

  HH_INLINE QuietBlock(const Batch& batch, const Parameters& params, const Step& step, bool splits)
      : batch_(batch), params_(params), step_(step), splits_(splits), scheme_({}, step.length) {
    HH_EACH(type, types_of<Neuron>) half_[type] = half_decay(params, type, true, step.length);
  }

  HH_INLINE void take(i64 first_slot, i64 slots_left) {
    cells_ = batch_.cells + offset_of(batch_, first_slot);
    count_ = slots_left < block_slots ? int(slots_left + T::lanes - 1) / T::lanes : block_vectors;
    take_vectors();
  }

  // In a circuit: up to block_vectors of them, which begin at these offsets.
  HH_INLINE void take(const i64* offsets, int count) {
    offsets_ = offsets, count_ = count;
    take_vectors();
  }

 private:
  HH_INLINE void take_vectors() {
    eventful = fed = stiff = sending = 0;
    if constexpr (Stepping::opens_noise) draw();
    for (int i = 0; i < count(); ++i) open(i);
    take_stage<0>(), take_stage<1>(), take_stage<2>(), take_stage<3>();
    for (int i = 0; i < count(); ++i) close(i);
    for (i64 vector = 0; has_tangents && vector < batch_.vectors; ++vector) {
      for (int i = 0; i < count(); ++i) carry(i, vector);
    }
  }

  HH_INLINE int count() const { return in_registers ? 1 : count_; }

  HH_INLINE Cells cells_of(int i) const {
    if (is_circuit) return {batch_.cells, offsets_[i]};
    return {cells_, block_slots > group_size ? offset_of(batch_, i * T::lanes) : i * T::lanes};
  }

  HH_INLINE Mask<T> refractory(const Cells& cells) const {
    return cells.get(step_.now + row_refractory_end) > 0.0;
  }

  template <class M>
  static HH_INLINE void note(u64& bits, int i, M lanes) {
    bits |= u64(lane_bits(lanes)) << (i * T::lanes);
  }

  // A draw is a long chain, so two vectors at once, apart from the step's own chain.
  __attribute__((noinline)) void draw() {
    using Drawn = AdjacentCells<2>;
    for (int slot = 0; slot < count() * T::lanes; slot += Drawn::Number::lanes) {
      open_noise(Context<Neuron, Drawn>{batch_, params_, step_, {cells_, offset_of(batch_, slot)}});
    }
  }

  HH_INLINE void open(int i) {
    const Cells cells = cells_of(i);
    Kept& kept = kept_[i];
    const In in{batch_, params_, step_, cells};
    const Opening<T> opening = Stepping::open(in);
    Synapse<T> synapse[types_of<Neuron>];
    load_synapses(cells, step_.now, synapse);
    if (Method::minds_stiffness) kept.surge = surge_of(in, synapse);
    const Channel<T> start = passive_at(in, opening.current, T(0.0));
    const Drive<T> passive = passive_over(in, opening.current, start, T(0.0), T(step_.length));
    kept.pulses = Pulses(in);
    kept.drive = advance_synapses(in, kept.pulses.onto(in, passive), half_, synapse);
    Pulses::add_ends(in, synapse);
    store_synapses(cells, step_, step_.next, synapse);

    voltages_[i] = cells.get(step_.now + row_v);
    kept.unfinished = has_diverged<Neuron>(load_membrane<Neuron>(cells, step_.now));
    lost = lost | kept.unfinished;
    if (splits_) kept.unfinished = kept.unfinished | narrow(opening.has_input);
    note(fed, i, opening.has_input);
    if (has_delays) note(sending, i, may_send(batch_, step_, cells));
    if (Method::minds_stiffness) note(stiff, i, opening.refractory_end > 0.0);
  }

  template <int Stage>
  HH_INLINE void take_stage() {
    if (!in_registers) find_powers();
    for (int i = 0; i < count(); ++i) {
      const Cells cells = cells_of(i);
      Kept& kept = kept_[i];
      const In in{batch_, params_, step_, cells};
      const X before = load_membrane<Neuron>(cells, step_.now);
      X at = Stage == 0 ? before : kept.at, sum = Stage == 0 ? before : kept.sum;
      if (Stage > 0) at[0] = voltages_[i];
      Powers<T, shared_powers> powers;
      if constexpr (in_registers) {
        powers = Neuron::powers_of(at[0]);
      } else {
        HH_EACH(k, shared_powers) powers.at[k] = powers_[k][i];
      }
      Guard guard = Stage == 0 ? Guard() : kept.guard;
      const auto s = Neuron::slope(in.p, at, powers, kept.drive.at(Stage), guard);
      kept.guard = guard;
      if constexpr (has_tangents) kept.stages[Stage].set(in, at[0], s);
      if (Stage == 0 && has_tangents && Method::freezes) kept.first = s.value;
      if (Stage == 0 && Method::minds_stiffness) {
        kept.redo = too_stiff_for_rk4(s, kept.surge, step_.length);
      }
      at = scheme_.add_stage(Stage, before, s.value, sum);
      kept.sum = sum;
      if (Stage == 3) continue;
      voltages_[i] = at[0];
      HH_EACH(gate, variables - 1) kept.at[gate + 1] = at[gate + 1];
    }
  }

  // The longest chain of all, so four vectors at once. All stages share this code.
  __attribute__((noinline)) void find_powers() {
    for (int i = 0; i < count(); i += 4) {
      const auto found = Neuron::powers_of(Several::load(numbers_of(voltages_[i])));
      HH_EACH(k, shared_powers) found.at[k].store(numbers_of(powers_[k][i]));
    }
  }

  static HH_INLINE Element* numbers_of(T& first) { return reinterpret_cast<Element*>(&first); }

  HH_INLINE void close(int i) {
    const Cells cells = cells_of(i);
    const Kept& kept = kept_[i];
    const X before = load_membrane<Neuron>(cells, step_.now);
    const In in{batch_, params_, step_, cells};
    X after = kept.sum;
    Mask<T> redo =
        kept.guard.near_singularity() | kept.pulses.needs_timing(in, before[0], after[0]);
    if (Method::minds_stiffness) redo = redo | kept.redo | refractory(cells);
    const T calls = cells.get(calls_row(step_.now));
    cells.set(calls_row(step_.next), select(kept.unfinished | redo, calls, calls + 1.0));
    if (Method::freezes) {  // a frozen neuron is done, unless it wakes
      const Mask<T> frozen = refractory(cells);
      after = select(frozen, before, after);
      redo =
          (redo & !frozen) | (frozen & (cells.get(step_.now + row_refractory_end) < step_.length));
    }
    store_membrane(cells, step_.next, after);
    Stepping::close(in);
    note(eventful, i, kept.unfinished | redo);
  }

  HH_INLINE void carry(int i, i64 vector) {
    const Cells cells = cells_of(i);
    const Kept& kept = kept_[i];
    auto d = load_tangent<Neuron>(cells, tangent_side(batch_, vector, step_.now));
    const In in{batch_, params_, step_, cells};
    const Conductances<T> g =
        kept.pulses.onto(in, advance_synapses(d.synapse, half_, !Mask<T>{}), vector);
    Pulses::add_ends(in, d.synapse, vector);
    const X start = woken(d, kept.first), first = kept.stages[0].times(start, g, 0);
    const X moved = scheme_(start, first, Linearised<Neuron, T>{kept.stages + 1, g});
    d.membrane = Method::freezes ? select(refractory(cells), d.membrane, moved) : moved;
    d.wake = select(refractory(cells), d.wake, 0.0);
    store_tangent(cells, tangent_side(batch_, vector, step_.next), d);
  }

  const Batch& batch_;
  const Parameters& params_;
  const Step step_;
  const bool splits_;
  const Rk4<T, variables, Real> scheme_;
  Decay<Real> half_[types_of<Neuron>];
  double* cells_;
  const i64* offsets_;
  int count_;
  T voltages_[block_vectors] = {}, powers_[shared_powers][block_vectors];
  Kept kept_[block_vectors];
};

template <class Neuron, class Stepping>
class QuietStep {
 public:
  QuietStep(const Batch&, i64 first, i64 end)
      : first_slot(first),
        slots(end - first),
        eventful(first, end),
        fed(first, end),
        stiff(first, end),
        sending(first, end) {}

  const i64 first_slot, slots;
  // What the last step found: who needs `advance`, who may have an input, who is in a spike,
  // and who may have a delayed pulse to send.
  SlotSet eventful, fed, stiff, sending;

  __attribute__((noinline)) void take(const Batch& batch, const Network& network, const Step step,
                                      bool splits) {
    QuietBlock<Neuron, Stepping> block{batch, parameters_of<Neuron>(network), step, splits};
    for (i64 first = 0; first < slots; first += block_slots) {
      block.take(first_slot + first, slots - first);
      eventful.template note<block_slots>(first, block.eventful);
      fed.template note<block_slots>(first, block.fed);
      if (Method::minds_stiffness) stiff.template note<block_slots>(first, block.stiff);
      if (has_delays) sending.template note<block_slots>(first, block.sending);
    }
    if (any(block.lost)) {
      eventful.for_each(
          [&](i64 slot) { check_divergence<Neuron>(batch, step, cell_at(batch, slot)); });
    }
  }

  // Calls visit(slot, whether it is in a spike).
  template <class Visit>
  HH_INLINE void each_eventful(Visit visit) {
    eventful.for_each([&](i64 slot) { visit(slot, Method::minds_stiffness && stiff.has(slot)); });
  }
};

}  // namespace hh
