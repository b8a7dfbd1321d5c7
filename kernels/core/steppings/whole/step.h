// The whole step, of order 4: a neuron takes one step under the sums of its pulses, however many
// they are. Node values cannot time a spike, so timing.h serves the few that may fire.
#pragma once
#include "../../advance.h"
#include "sums.h"

namespace hh {

// The split step could see a crossing that ends this near the threshold.
constexpr double near_mv = 0.1;
// Three moments do not describe pulses that change a neuron by more than this within their step:
// as conductance x step / C, and in mV by a stimulus.
constexpr double max_pulse_relaxation = 0.2, max_edge_mv = 4;

template <class T>
HH_INLINE T second_difference(const Nodes<T>& g) {
  return mul_add(g.middle, -2.0, g.start + g.end);
}

template <class T>
HH_INLINE Nodes<T> operator+(const Nodes<T>& g, T more) {
  return {g.start + more, g.middle + more, g.end + more};
}

template <class T>
HH_INLINE Nodes<T> operator+(const Nodes<T>& a, const Nodes<T>& b) {
  return {a.start + b.start, a.middle + b.middle, a.end + b.end};
}

template <class T, class Factor>
HH_INLINE Nodes<T> operator*(const Nodes<T>& g, Factor by) {
  return {g.start * by, g.middle * by, g.end * by};
}

// A method that needs several segments takes them under the quadratic through the nodes. At the
// nodes it has their very bits.
template <class T>
HH_INLINE T quadratic_at(const Nodes<T>& g, T u) {
  const T rest = 1.0 - u, side = u - rest;
  return mul_add(g.end, u * side, mul_add(g.middle, 4.0 * (u * rest), g.start * -(rest * side)));
}

template <class T>
HH_INLINE Nodes<T> quadratic_over(const Nodes<T>& g, T time, T end, Real length) {
  const T first = time / length, last = end / length;
  return {quadratic_at(g, first), quadratic_at(g, 0.5 * (first + last)), quadratic_at(g, last)};
}

// The pulses of one step, as one more channel.
template <class Neuron, class T>
struct StepPulses {
  using Own = Wiring<Neuron>;
  static constexpr int types = Own::types;
  static constexpr bool can_time_spikes = false;
  Nodes<T> conductance, forcing, blocked[Own::blocks ? Own::blocks : 1];
  T pull;  // by how much they may have brought V back from above the threshold
  Mask<T> too_strong;
  // Where G jumps, RK4 misses (step x D)^2 / 72 of the relaxation's square, with D the second
  // difference of the nodes. Taking `excess` x D from each node restores it.
  T excess, difference[types];

  StepPulses() = default;
  template <class In>
  HH_INLINE explicit StepPulses(const In& in) {
    const Real sixth = in.step.length * (1.0 / 6);
    T relaxation;
    if (Own::block_of(0) != unblocked) conductance = forcing = {0.0, 0.0, 0.0};
    HH_EACH(k, Own::blocks) blocked[k] = {0.0, 0.0, 0.0};  // a graded synapse's gets no pulse
    HH_EACH(type, types) {
      const Nodes<T> g = nodes_of(in, type), own = g * in.p[inverse_capacitance];
      const Real reversal = in.params.synapse[type].reversal;
      const T integral = mul_add(own.middle, 4.0, own.start + own.end) * sixth;
      const T own_pull = integral * max(in.threshold() - reversal, 0.0);
      if (const int block = Own::block_of(type); block != unblocked) {
        blocked[block] = own;
      } else {
        conductance = type ? conductance + own : own;
        forcing = type ? forcing + own * reversal : own * reversal;
      }
      relaxation = type ? relaxation + integral : integral;
      pull = type ? pull + own_pull : own_pull;
      if (Shape::jumps && has_tangents) difference[type] = second_difference(g);
    }
    too_strong = relaxation > max_pulse_relaxation;
    if constexpr (has_stimulus) {
      const Nodes<T> own = nodes_of(in, stimulus_sum) * in.p[inverse_capacitance];
      const T reach = mul_add(abs(own.middle), 4.0, abs(own.start) + abs(own.end)) * sixth;
      forcing = forcing + own;
      pull = pull + reach;
      too_strong = too_strong | (reach > max_edge_mv);
    }
    if constexpr (Shape::jumps) restore_jumps(in);
  }

  // `onto` adds them to a drive or a vector's conductances: over the step, or between two times.
  template <class In>
  HH_INLINE Drive<T> onto(const In&, const Drive<T>& drive) const {
    return added(drive, [](const Nodes<T>& g) HH_INLINED { return g; });
  }

  template <class In>
  HH_INLINE Drive<T> onto(const In& in, const Drive<T>& drive, T time, T end) const {
    return added(drive, [&](const Nodes<T>& g)
                            HH_INLINED { return quadratic_over(g, time, end, in.step.length); });
  }

  template <class In>
  HH_INLINE Channel<T> onto(const In& in, Channel<T> passive, T time) const {
    const T u = time / in.step.length;
    passive.conductance = passive.conductance + quadratic_at(conductance, u);
    passive.forcing = passive.forcing + quadratic_at(forcing, u);
    if constexpr (Own::blocks > 0) {
      HH_EACH(k, Own::blocks) passive.blocked[k] = quadratic_at(blocked[k], u);
    }
    return passive;
  }

  template <class In>
  HH_INLINE Conductances<T> onto(const In& in, Conductances<T> g, i64 vector) const {
    const Conductances<T> own = of_vector(in, vector);
    HH_EACH(type, types) g.of[type] = g.of[type] + own.of[type];
    return g;
  }

  template <class In>
  HH_INLINE Conductances<T> onto(const In& in, Conductances<T> g, i64 vector, T time, T end) const {
    const Conductances<T> own = of_vector(in, vector);
    HH_EACH(type, types)
      g.of[type] = g.of[type] + quadratic_over(own.of[type], time, end, in.step.length);
    return g;
  }

  // Add what they have become at the step's end, to the neuron's synapses or to a vector's.
  template <class In>
  static HH_INLINE void add_ends(const In& in, Synapse<T> (&synapse)[types]) {
    HH_EACH(type, types) add_end(in, synapse[type], type);
  }

  template <class In>
  static HH_INLINE void add_ends(const In& in, Synapse<T> (&synapse)[types], i64 vector) {
    HH_EACH(type, types) add_end(in, synapse[type], vector_sum(vector, type));
  }

  // Whether a segment between these voltages cannot stand.
  template <class In>
  HH_INLINE Mask<T> needs_timing(const In& in, T before, T after) const {
    return too_strong |
           ((before < in.threshold() + near_mv) & (after + pull >= in.threshold() - near_mv));
  }

 private:
  template <class In>
  static HH_INLINE void add_end(const In& in, Synapse<T>& synapse, i64 sum) {
    const auto sums = sums_of(in.batch, in.cell);
    synapse.g = synapse.g + sums.get(sum, 3);
    if (Shape::rises) synapse.h = synapse.h + sums.cell.get(h_row(sum));
  }

  template <class In>
  static HH_INLINE Nodes<T> nodes_of(const In& in, i64 sum) {
    const auto sums = sums_of(in.batch, in.cell);
    return {sums.get(sum, 0), sums.get(sum, 1), sums.get(sum, 2)};
  }

  // `over` gives the nodes of the stretch that the drive covers.
  template <class Over>
  HH_INLINE Drive<T> added(Drive<T> drive, Over over) const {
    const Nodes<T> c = over(conductance), f = over(forcing);
    drive.start = {drive.start.conductance + c.start, drive.start.forcing + f.start};
    drive.middle = {drive.middle.conductance + c.middle, drive.middle.forcing + f.middle};
    drive.end = {drive.end.conductance + c.end, drive.end.forcing + f.end};
    if constexpr (Own::blocks > 0) {
      HH_EACH(k, Own::blocks) {
        const Nodes<T> g = over(blocked[k]);
        drive.start.blocked[k] = g.start, drive.middle.blocked[k] = g.middle;
        drive.end.blocked[k] = g.end;
      }
    }
    return drive;
  }

  template <class In>
  HH_INLINE void restore_jumps(const In& in) {
    T total = second_difference(conductance);
    if constexpr (Own::blocks > 0) {
      HH_EACH(k, Own::blocks)
        total = mul_add(second_difference(blocked[k]), slope_of(in, k), total);
    }
    excess = total * (in.step.length * (1.0 / 72));
    conductance = conductance + -excess * second_difference(conductance);
    forcing = forcing + -excess * second_difference(forcing);
    HH_EACH(k, Own::blocks) blocked[k] = blocked[k] + -excess * second_difference(blocked[k]);
  }

  // A blocked synapse's slope conductance, over its conductance.
  template <class In>
  static HH_INLINE T slope_of(const In& in, int block) {
    return Neuron::slope_conductance(block, in.p, in.cell.get(in.step.now + row_v));
  }

  template <class In>
  HH_INLINE Conductances<T> of_vector(const In& in, i64 vector) const {
    Conductances<T> g;
    HH_EACH(type, types) g.of[type] = nodes_of(in, vector_sum(vector, type));
    if constexpr (Shape::jumps) {
      T own_excess = 0.0;
      HH_EACH(type, types) {
        T own = second_difference(g.of[type]);
        if constexpr (Own::blocks > 0) {
          if (Own::block_of(type) != unblocked) own = own * slope_of(in, Own::block_of(type));
        }
        own_excess = own_excess + own;
      }
      own_excess = own_excess * in.p[inverse_capacitance] * (in.step.length * (1.0 / 72));
      HH_EACH(type, types) {
        g.of[type] = g.of[type] +
                     -mul_add(excess, second_difference(g.of[type]), own_excess * difference[type]);
      }
    }
    return g;
  }
};

// Guess who will need timing in the next step, from how V rose in this one. A wrong guess costs
// time alone. An upstroke speeds up, and the more so the faster it is.
template <class In, class T = typename In::T>
HH_INLINE void guess_next(const In& in) {
  const T v = in.cell.get(in.step.next + row_v);
  const T rise = max(v - in.cell.get(in.step.now + row_v), 0.0);
  T reach = mul_add(rise, mul_add(rise * rise, 0.1 * rise, 1.5), 0.4);
  if constexpr (has_noise) reach = reach + max(2.0 * rise_by_next_noise(in), 0.0);
  const T gap = in.threshold() - v;
  in.cell.set(in.step.next + row_timed, select((gap > -near_mv) & (gap <= reach), T(1.0), 0.0));
}

// Returns a bit for each lane that needs timing.
template <class Neuron, class C>
HH_ONCE auto take_whole_step(const Batch& batch, const Parameters& params, const Step& step,
                             const C cell) {
  using T = typename C::Number;
  const Context<Neuron, C> in{batch, params, step, cell};
  const T length = step.length;
  State<Neuron, T> x;
  const bool awake =
      load_state(in, has_stimulus ? load_inputs(batch, cell, step.now) : Inputs<T>{}, length, x);
  Vectors<Context<Neuron, C>> vectors{in, step.now, step.next};
  const StepPulses<Neuron, T> pulses(in);

  Mask<T> needs_timing = {};
  for (Mask<T> moving = x.time < length; any(moving); moving = x.time < length) {
    const Mask<T> evolving =
        Method::freezes ? Mask<T>(moving & (x.time >= x.refractory_end)) : moving;
    const T before = x.membrane[0];
    take_segment(in, x, vectors, pulses, moving, Mask<T>{}, up_to_refractory_end(x, length, false));
    needs_timing = needs_timing | (evolving & pulses.needs_timing(in, before, x.membrane[0]));
  }

  pulses.add_ends(in, x.synapse);
  vectors.each([&](auto& d, i64 vector) HH_INLINED { pulses.add_ends(in, d.synapse, vector); });
  store_state(in, step.next, awake, x, vectors);
  guess_next(in);
  return lane_bits(needs_timing);
}

}  // namespace hh
