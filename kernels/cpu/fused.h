// The fused CPU scheduler: one thread takes a tile of networks that share a model.
//
// Most neurons have nothing happen in a step, and take it in whole vectors where they lie. The
// rest (an input, a spike, a refractory period) are packed into vectors from all networks of the
// tile.
#pragma once
#include "correction.h"
#include "quiet.h"

namespace hh {

template <class Neuron>
class FusedScheduler {
 public:
  // Its networks are those from `first` up to `last`. They begin at a group, and end one too.
  FusedScheduler(const Batch& batch, i64 first, i64 last)
      : correction_(batch, first, last),
        quiet_(batch, correction_.first_slot, correction_.first_slot + correction_.slots) {}

  void take_step(const Step& step) {
    correction_.step = step;
    trial_step();
    while (correction_.take_earliest_pulses()) {
      with_stepping(batch(), [&](auto stepping) { correct(stepping); });
    }
  }

 private:
  HH_INLINE const Batch& batch() const { return correction_.batch; }
  HH_INLINE const Step& step() const { return correction_.step; }
  HH_INLINE const Parameters& params() const { return parameters_of<Neuron>(correction_.network); }

  void trial_step() {
    quiet_.take(batch(), correction_.network, step(), splits(batch()));
    quiet_.eventful.for_each([&](i64 slot) {
      const i64 offset = offset_of(batch(), slot);
      correction_.list_of(offset, list_for_trial(slot, {batch().cells, offset}))
          .add(offset, step().length);
    });
    correction_.advance_listed(Pass::trial);
    if (has_delays) quiet_.sending.for_each([&](i64 slot) { correction_.propose_delayed(slot); });
    with_stepping(batch(), [&](auto stepping) { after_trials(stepping); });
  }

  HH_INLINE ListFor list_for_trial(i64 slot, Cell cell) const {
    if (!Method::minds_stiffness || !quiet_.stiff.has(slot)) return plain;
    const bool ends = cell[step().now + row_refractory_end] < step().length;
    const bool fed = !Method::freezes && quiet_.fed.has(slot);
    return ends | fed ? refractory_in_segments : refractory_once;
  }

  template <class Stepping>
  void after_trials(Stepping) {
    if constexpr (!Stepping::splits) {
      WorkList& fed = correction_.lists[0][plain];
      quiet_.fed.for_each([&](i64 slot) { fed.add(offset_of(batch(), slot), step().length); });
      fed.drain(batch().cells, [&](const auto cells, auto, int count) {
        Stepping::after_trial(correction_.context_of(cells));
        if (!has_kicks) return;
        correction_.propose_lanes(cells, lane_bits(cells.get(row_spike) != never), count);
      });
    }
  }

  void send(const TakenPulse& pulse) {
    const Cell cell = cell_at(batch(), pulse.spike.slot);
    send_shifts(batch(), cell, pulse.delayed);
    if (pulse.fires(0)) fire<Neuron>(batch(), *pulse.network, step(), cell, pulse.spike.time);
    settle(batch(), step(), pulse, pulse.delayed);
    if (has_delays) correction_.propose_delayed(pulse.spike.slot);
  }

  // Move those that the pulses reach, deliver the pulses, and take the trials again.
  template <class Stepping>
  void correct(Stepping) {
    for (const TakenPulse& pulse : correction_.pulses) {
      for (i64 entry = 0; entry < pulse.count && moves_to(Stepping::splits, pulse.fires(entry));
           ++entry) {
        correction_.enlist(offset_of(batch(), pulse.slot(entry)), pulse.spike.time);
      }
    }
    if (moves_to(Stepping::splits, true)) correction_.advance_listed(Pass::move);
    for (const TakenPulse& pulse : correction_.pulses) {
      send(pulse);
      const typename Stepping::Pulse shared(params(), step(), delivery_of(batch(), pulse, 0));
      for (i64 entry = 0; entry < pulse.count; ++entry) {
        const i64 offset = offset_of(batch(), pulse.slot(entry));
        const Cell cell{batch().cells, offset};
        shared.deliver(correction_.context_of(cell), delivery_of(batch(), pulse, entry));
        if (Stepping::splits) {
          correction_.enlist(offset, step().length);
        } else if (has_kicks && cell[row_spike] != never) {
          correction_.propose(offset);
        }
      }
    }
    if (Stepping::splits) correction_.advance_listed(Pass::trial);
  }

  PackedCorrection<Neuron> correction_;
  QuietStep<Neuron, QuietTrial> quiet_;
};

}  // namespace hh
