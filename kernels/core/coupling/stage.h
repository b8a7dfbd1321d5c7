// One stage of a coupled neuron's whole step, once its links are summed.
//
// A neuron that the method calls stiff takes ETD4RK, and its neighbour RK4. Those are one scheme of
// order 4, with a linear part that is 0 for the second.
#pragma once
#include "../methods/etd4rk.h"
#include "held.h"

namespace hh {

// A step follows gap junctions up to this conductance x step / C. hhgpu/sweep/coupling.py
// refuses beforehand what it can foresee.
constexpr double max_gap_relaxation = 0.5;

template <class Neuron, class C>
class Stage {
  using T = typename C::Number;
  using X = MembraneOf<Neuron, T>;
  using Own = Wiring<Neuron>;
  using Pulses = StepPulses<Neuron, T>;
  static constexpr int variables = Neuron::variables, types = Own::types, parts = parts_of<Neuron>;
  static constexpr bool has_pulses = Own::has_receptors || has_stimulus;

 public:
  const Context<Neuron, C>& in;
  const i64 place;
  const int stage;

  // It is the longest chain of a stage, so the CPU takes it apart.
  HH_INLINE auto powers() const {
    return Neuron::powers_of(in.cell.get(point_row(in.batch, in.step, reference, stage)));
  }

  // Returns the lanes that have crossed the threshold, which only the last stage knows.
  HH_INLINE Mask<T> take(const Powers<T, Neuron::shared_powers>& powers) const {
    const X at = load_rows<variables>(in.cell, point_row(in.batch, in.step, reference, stage));
    Channel<T> drive = passive();
    const Channel<T> coupling = of_links();
    T surge = 0.0;
    if (has_pulses && stage == 0) surge = take_pulses();
    HH_EACH(i, parts) {
      in.cell.set(held_row(in.batch, i) + stage, part_of(coupling, i));
      part_of(drive, i) = part_of(drive, i) + part_of(coupling, i);
      if (has_pulses) part_of(drive, i) = part_of(drive, i) + in.cell.get(pulsed_row(i, node()));
    }
    const auto k = Neuron::slope(in.p, at, powers, drive, typename Neuron::Repair());
    const auto scheme = scheme_for(k, surge);
    move(scheme, reference, at, k.value);
    if constexpr (has_tangents) {
      Jacobian<Neuron, T> jacobian;
      jacobian.set(in, at[0], k);
      for (i64 vector = 0; vector < in.batch.vectors; ++vector) {
        const X d = load_rows<variables>(in.cell, point_row(in.batch, in.step, vector + 1, stage));
        move(scheme, vector + 1, d, jacobian.times(d, of_vector(vector, at[0], k), 0));
      }
    }
    if (stage < 3) return {};
    const auto& cell = in.cell;
    cell.set(calls_row(in.step.next), cell.get(calls_row(in.step.now)) + 1.0);
    return armed(in, crosses(in, cell.get(in.step.now + row_v), cell.get(in.step.next + row_v)));
  }

 private:
  HH_INLINE int node() const { return (stage + 1) / 2; }
  HH_INLINE i64 pulsed_row(int part, int node) const {
    return shared_stage_row(in.batch) + stage_pulsed + 3 * part + node;
  }
  HH_INLINE i64 conductance_row(i64 vector, int type, int node) const {
    return stage_row(in.batch, vector + 1) + stage_conductances + 3 * type + node;
  }
  HH_INLINE T link_sum(i64 component, int link) const {
    return load_places<T>(link_sums_of(in.batch, component, link) + place);
  }
  // Not from `in.p`, which may be those of another neuron with the same model.
  HH_INLINE T link_constant(int i) const {
    return in.cell.get(in.batch.first_constant_row + Own::first_link + i);
  }
  HH_INLINE T strength(int link) const { return link_constant(2 * link); }
  HH_INLINE T reversal_or_degree(int link) const { return link_constant(2 * link + 1); }

  HH_INLINE Channel<T> passive() const {
    Inputs<T> inputs;
    if (has_stimulus) inputs.stimulus = in.cell.get(in.step.now + row_stimulus);
    return passive_at(in, steady_current(in, inputs), T(in.step.length * (0.5 * node())));
  }

  HH_INLINE Channel<T> of_links() const {
    Channel<T> own = {0.0, 0.0};
    T of_gaps = 0.0;
    HH_EACH(link, Own::links) {
      const T sum = strength(link) * link_sum(reference, link);
      if (Own::is_gap(link)) {
        of_gaps = mul_add(strength(link), reversal_or_degree(link), of_gaps);
        own.forcing = own.forcing + sum;
      } else if (Own::block_of_link(link) != unblocked) {
        part_of(own, 2 + Own::block_of_link(link)) = sum;
      } else {
        own.conductance = own.conductance + sum;
        own.forcing = mul_add(sum, reversal_or_degree(link), own.forcing);
      }
    }
    own.conductance = own.conductance + of_gaps;
    if (stage == 0) note_strain(row_gap_strain, of_gaps * in.step.length > max_gap_relaxation);
    return own;
  }

  HH_INLINE void note_strain(i64 row, Mask<T> lanes) const {
    if (any(lanes)) in.cell.set(row, select(lanes, 1.0, in.cell.get(row)));
  }

  // The pulse synapses go through the whole step at once. Returns their surge.
  HH_INLINE T take_pulses() const {
    const Pulses pulses(in);
    note_strain(row_pulse_strain, pulses.too_strong);
    Decay<Real> half[types];
    Synapse<T> synapse[types];
    HH_EACH(type, types) half[type] = half_decay(in.params, type, true, in.step.length);
    load_synapses(in.cell, in.step.now, synapse);
    const T surge = surge_of(in, synapse);
    const Drive<T> drive = advance_synapses(in, pulses.onto(in, Drive<T>{}), half, synapse);
    HH_EACH(i, 3 * parts) in.cell.set(pulsed_row(0, i), part_of(drive.at(i % 3 * 3 / 2), i / 3));
    Pulses::add_ends(in, synapse);
    store_synapses(in.cell, in.step, in.step.next, synapse);

    for (i64 vector = 0; has_tangents && vector < in.batch.vectors; ++vector) {
      const i64 now = tangent_side(in.batch, vector, in.step.now) + tangent_g;
      const i64 next = tangent_side(in.batch, vector, in.step.next) + tangent_g;
      HH_EACH(type, types) synapse[type] = load_synapse(in.cell, now, type);
      const auto g = pulses.onto(in, advance_synapses(synapse, half, !Mask<T>{}), vector);
      HH_EACH(i, 3 * types)
        in.cell.set(conductance_row(vector, 0, i), g.of[i / 3].at(i % 3 * 3 / 2));
      Pulses::add_ends(in, synapse, vector);
      HH_EACH(type, types) store_synapse(in.cell, next, type, synapse[type]);
    }
    return surge;
  }

  // What drives a vector at this stage, as the start of a segment.
  HH_INLINE Conductances<T> of_vector(i64 vector, T v, const SlopeOf<Neuron, T>& k) const {
    Conductances<T> g;
    HH_EACH(type, types) {
      g.of[type].start = has_pulses ? in.cell.get(conductance_row(vector, type, node())) : T(0.0);
    }
    T pushed = 0.0;
    HH_EACH(link, Own::links) {
      T by_sum =
          Own::is_gap(link) ? strength(link) : strength(link) * (reversal_or_degree(link) - v);
      if constexpr (Own::blocks > 0) {
        if (const int block = Own::block_of_link(link); block != unblocked) {
          by_sum = by_sum * k.open[block];
        }
      }
      pushed = mul_add(by_sum, link_sum(vector + 1, link), pushed);
    }
    in.cell.set(pushed_row(in.batch, vector) + stage, g.of[synapse_types].start = pushed);
    return g;
  }

  HH_INLINE auto scheme_for(const SlopeOf<Neuron, T>& k, T surge) const {
    if constexpr (!Method::has_stiff_scheme) {
      return Rk4<T, variables, Real>({}, in.step.length);
    } else {
      const auto& cell = in.cell;
      const i64 row = shared_stage_row(in.batch), g = row + (stage < 3 ? stage_g1 : stage_g2);
      Etd4rk<T, variables> scheme;
      if (stage > 0) {
        scheme.relaxation = load_rows<variables>(cell, row + stage_relaxation);
        HH_EACH(i, variables) {
          scheme.w[i] = {cell.get(row + stage_half_decay + i), cell.get(row + stage_half_gain + i),
                         0.0, cell.get(g + i), cell.get(g + i)};
        }
        return scheme;
      }
      const Mask<T> stiff = (cell.get(in.step.now + row_refractory_end) > 0.0) |
                            too_stiff_for_rk4(k, surge, in.step.length);
      scheme = {select(stiff, k.relaxation, X{}), in.step.length};
      store_rows(cell, row + stage_relaxation, scheme.relaxation);
      HH_EACH(i, variables) {
        cell.set(row + stage_half_decay + i, scheme.w[i].half_decay);
        cell.set(row + stage_half_gain + i, scheme.w[i].half_gain);
        cell.set(row + stage_g1 + i, scheme.w[i].g1), cell.set(row + stage_g2 + i, scheme.w[i].g2);
      }
      return scheme;
    }
  }

  // Take a component from this stage's point, where its slope is k, to the next.
  template <class Scheme>
  HH_INLINE void move(const Scheme& scheme, i64 component, const X& at, const X& k) const {
    const i64 row = stage_row(in.batch, component);
    const X x = load_rows<variables>(in.cell, point_row(in.batch, in.step, component, 0));
    X sum = load_rows<variables>(in.cell, row + stage_sum), next;
    if constexpr (!Method::has_stiff_scheme) {
      next = scheme.add_stage(stage, x, k, sum);
      if (stage == 3) next = sum;
    } else {
      if (stage == 0) store_rows(in.cell, row + stage_first, k);
      X change = mul_add(-1.0, x, at);
      scheme.add_stage(stage, load_rows<variables>(in.cell, row + stage_first), k, change, sum);
      next = x + (stage == 3 ? sum : change);
    }
    store_rows(in.cell, row + stage_sum, sum);
    store_rows(in.cell, point_row(in.batch, in.step, component, stage + 1), next);
  }
};

}  // namespace hh
