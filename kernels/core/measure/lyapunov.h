// Lyapunov exponents, from tangent vectors or from perturbed orbits with the reference's input.
//
// Every few steps the vectors, or the orbits' differences from the reference, are made orthogonal
// (modified Gram-Schmidt) and scaled back. The logarithms of the factors add up to the exponents.
// While the library method has a neuron frozen, its perturbation lives in the time of waking.
// The time of each delayed spike is a component too.
#pragma once
#include "../delays.h"
#include "../random.h"
#include "../team.h"

namespace hh {

// Beyond these distances a difference is no longer linear, or is mostly rounding error.
constexpr double saturation_distance = 1.0, rounding_distance = 3e-11;
// A tangent vector is mostly rounding error once less than this share of it is its own direction.
constexpr double rounding_share = in_single ? 3e-6 : 1e-11;
constexpr double min_length = in_single ? 1e-25 : 1e-100;
constexpr i64 max_postponements = 8;
// A tangent vector would collapse onto the part of a network that contracts least, and miss another
// part that wakes up. So this often, it gains a random direction of this size. An orbit has its
// rounding errors for that.
constexpr double reseed_ms = 32, reseed_size = 1e-10;

// A perturbed orbit's row, within a side, for each component of a vector.
HH_INLINE int perturbed_row(int component) {
  return component < tangent_wake ? row_v + component : row_refractory_end;
}

HH_INLINE double random_component(Cell cell, i64 vector, int component) {
  // Stored results depend on this numbering, which has room for five synapse types at least.
  constexpr int stride = max_variables + 2 + 2 * (synapse_types > 5 ? synapse_types : 5);
  const u64 draw =
      u64((vector + 1) * stride + (component < max_variables ? component : component + 1));
  return uniform(to_bits(cell.wide(row_key)), Purpose::perturbation, u64(cell.wide(row_neuron)),
                 draw) -
         0.5;
}

// The perturbations of one network, before a step.
struct Perturbations {
  const Batch& batch;
  const Network& network;
  const i64 now;
  const i64 count = has_tangents ? batch.vectors : batch.orbits_per_network - 1;
  const i64 length = (network.neurons * (tangent_rows + batch.max_delayed) + sum_lanes - 1) /
                     sum_lanes * sum_lanes;

  // A copy of each in one piece, which ends in zeros.
  HH_INLINE double* copy(i64 vector) const { return network.scratch + vector * length; }
  HH_INLINE Cell cell(i64 orbit, i64 i) const {
    return cell_at(batch, network.first_slot + orbit * network.neurons + i);
  }
  HH_INLINE Real& own(i64 vector, i64 i, int component) const {
    if (has_tangents) return cell(0, i)[tangent_side(batch, vector, now) + component];
    return cell(vector + 1, i)[now + perturbed_row(component)];
  }
  HH_INLINE double origin(i64 i, int component) const {
    return has_tangents ? 0 : widen(cell(0, i)[now + perturbed_row(component)]);
  }

  HH_INLINE DelayQueue queue(i64 orbit, i64 i) const {
    return {batch, network, network.first_slot + orbit * network.neurons + i};
  }

  HH_INLINE double delayed_shift(i64 vector, i64 i, i64 delayed) const {
    const DelayQueue reference = queue(0, i);
    if (!reference.is_pending(delayed)) return 0;
    if (has_tangents)
      return reference.cell.wide(vector_row(batch, vector) + DelayQueue::shift_row(delayed));
    const auto gap = [&](int row) {
      return queue(vector + 1, i).at(delayed, row) - reference.at(delayed, row);
    };
    return mul_add(gap(delayed_step), batch.clock.dt_ms, gap(delayed_time));
  }

  HH_INLINE void shift_delayed(i64 vector, i64 i, i64 delayed, double shift) const {
    const DelayQueue reference = queue(0, i), own = queue(has_tangents ? 0 : vector + 1, i);
    if (has_tangents) {
      own.cell.wide(vector_row(batch, vector) + DelayQueue::shift_row(delayed)) = shift;
      return;
    }
    own.at(queue_count) = reference.at(queue_count);
    own.at(delayed, delayed_step) = reference.at(delayed, delayed_step);
    own.at(delayed, delayed_time) = reference.at(delayed, delayed_time) + shift;
    own.at(delayed, delayed_entry) = reference.at(delayed, delayed_entry);
  }

  // In a circuit, a neuron has no use for some of its rows.
  HH_INLINE bool moves(i64 i, int component) const {
    if (!is_circuit) return true;
    const Population& own = network.populations[population_of(cell(0, i))];
    if (component < tangent_g) return component < own.variables;
    return component - tangent_g < 2 * own.receptors;
  }

  // Random directions. The first renormalisation sets their lengths.
  HH_INLINE void start(i64 i) const {
    for (i64 vector = 0; vector < count; ++vector) {
      for (int c = 0; c < tangent_wake; ++c) {
        if (!moves(i, c)) continue;
        own(vector, i, c) = origin(i, c) + 1e-4 * random_component(cell(0, i), vector, c);
      }
    }
  }

  HH_INLINE void reseed(i64 vector, i64 i) const {
    for (int c = 0; c < tangent_wake; ++c) {
      if (moves(i, c)) own(vector, i, c) += reseed_size * random_component(cell(0, i), vector, c);
    }
  }

  HH_INLINE void copy_out(i64 vector, i64 i) const {
    for (int c = 0; c < tangent_rows; ++c) {
      copy(vector)[c * network.neurons + i] = widen(own(vector, i, c)) - origin(i, c);
    }
    for (i64 delayed = 0; has_delays && delayed < batch.max_delayed; ++delayed) {
      copy(vector)[(tangent_rows + delayed) * network.neurons + i] =
          delayed_shift(vector, i, delayed);
    }
  }

  HH_INLINE void copy_in(i64 vector, i64 i, double size) const {
    for (int c = 0; c < tangent_rows; ++c) {
      own(vector, i, c) = mul_add(copy(vector)[c * network.neurons + i], size, origin(i, c));
    }
    for (i64 delayed = 0; has_delays && delayed < batch.max_delayed; ++delayed) {
      const double shift = copy(vector)[(tangent_rows + delayed) * network.neurons + i] * size;
      shift_delayed(vector, i, delayed, shift);
    }
    if (has_delays && !has_tangents) queue(vector + 1, i).schedule();
    // For the other methods it is no variable: it only says where the scheme changes.
    if (!has_tangents && !Method::freezes) {
      cell(vector + 1, i)[now + row_refractory_end] = cell(0, i)[now + row_refractory_end];
    }
  }

  // While a spike has reached one orbit and not the other, their difference is not small.
  HH_INLINE bool disagree(i64 i) const {
    const bool stiff = cell(0, i)[now + row_refractory_end] > 0;
    bool differs = false;
    for (i64 orbit = 1; orbit <= count; ++orbit) {
      differs |= stiff != (cell(orbit, i)[now + row_refractory_end] > 0);
      for (i64 delayed = 0; has_delays && delayed < batch.max_delayed; ++delayed) {
        differs |=
            queue(orbit, i).at(delayed, delayed_entry) != queue(0, i).at(delayed, delayed_entry);
      }
    }
    return differs;
  }
};

template <class Team>
HH_INLINE void renormalise(const Batch& batch, i64 index, i64 step, const Team& team) {
  const Clock& clock = batch.clock;
  const Perturbations all{batch, batch.network[index], side_of(step)};
  const i64 neurons = all.network.neurons;
  Tally& tally = batch.tallies[index];
  const i64 since = tally.renormalised_step, postponed = tally.postponed;
  const bool disagree = !has_tangents && team.any(neurons, [&](i64 i) { return all.disagree(i); });
  if (disagree && postponed < max_postponements) {
    team.each(1, [&](i64) { tally.postponed += 1; });
    return;
  }

  const bool measured = step > 0 && since >= clock.transient_steps;
  const i64 block = bin_of(clock, 0.5 * (start_ms(clock, since) + start_ms(clock, step)), blocks);
  const double size = has_tangents ? 1 : batch.separation;
  const bool reseeds = has_tangents && i64(start_ms(clock, step) / reseed_ms) >
                                           i64(start_ms(clock, since) / reseed_ms);
  for (i64 vector = 0; vector < all.count; ++vector) {
    double* const own = all.copy(vector);
    team.each(neurons, [&](i64 i) { all.copy_out(vector, i); });
    double removed2 = 0;
    for (i64 earlier = 0; earlier < vector; ++earlier) {
      const double* const other = all.copy(earlier);
      const double along = team.dot(own, other, all.length);
      removed2 = mul_add(along, along, removed2);
      team.each_in_lanes(all.length, [=](i64 i) { own[i] = mul_add(-along, other[i], own[i]); });
    }
    const double distance2 = team.dot(own, own, all.length), whole = sqrt(distance2 + removed2);
    const double distance = max(sqrt(distance2), 1e-150), to_unit = 1 / distance;
    // Components that only shrink would end as denormals, which are slow.
    team.each_in_lanes(all.length,
                       [=](i64 i) { own[i] = mul_add(own[i], to_unit, 1e-100) - 1e-100; });
    team.each(neurons, [&](i64 i) {
      all.copy_in(vector, i, size);
      if (reseeds) all.reseed(vector, i);
      if (i > 0 || !measured) return;
      Growth& growth = batch.growth[index * all.count + vector];
      growth.block_log[block] += logarithm(distance / size);
      if (has_tangents) {
        growth.saturated += !(whole < 1e150);
        growth.sunk += distance <= max(whole * rounding_share, min_length);
      } else {
        growth.saturated += disagree || whole > saturation_distance;
        growth.sunk += distance < rounding_distance;
      }
    });
  }
  team.each(1, [&](i64) {
    if (measured) {
      tally.block_ms[block] += start_ms(clock, step) - start_ms(clock, since);
      tally.intervals += 1;
    }
    tally.renormalised_step = step;
    tally.postponed = 0;
  });
}

}  // namespace hh
