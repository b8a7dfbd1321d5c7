// Lyapunov exponents from perturbed orbits that get the same input as the reference.
//
// Every few steps the differences from the reference are made orthogonal (modified Gram-Schmidt)
// and scaled back to the separation. The logarithms of the scale factors add up to the exponents.
// A difference includes the end of the stiff period, that is, the time of the last spike: while
// the library method has a neuron frozen, that is where its perturbation lives.
#pragma once
#include "../random.h"
#include "../state.h"

namespace hh {

// Beyond these distances a difference is no longer linear, or is mostly rounding error.
constexpr double saturation_distance = 1.0, rounding_distance = 3e-11;
constexpr i64 most_postponements = 8;

// The perturbed variables are the first rows of a side.
constexpr int perturbed_rows = row_g_excitatory + 2 * synapse_types;

// Start a perturbed orbit in a random direction. The first renormalisation sets the distance.
HH_INLINE void perturb(Cell cell, i64 orbit) {
  for (int row = 0; row < perturbed_rows; ++row) {
    if (row == row_stiff_end) continue;
    const double u = uniform(to_bits(cell[row_key]), Purpose::perturbation, u64(cell[row_neuron]),
                             u64(orbit * 16 + row));
    cell[row] += 1e-4 * (u - 0.5);
  }
}

// Called before step `step`, whose trial side is still free to hold the differences.
template <class Team>
HH_INLINE void renormalise(const Batch& batch, i64 index, i64 step, const Team& team) {
  const Clock& clock = batch.clock;
  const i64 neurons = batch.network[index].neurons, exponents = batch.orbits_per_network - 1;
  const i64 first_slot = batch.network[index].first_slot;
  const i64 now = side_of(step), spare = side_of(step + 1);
  const auto cell = [&](i64 orbit, i64 i) {
    return cell_at(batch, first_slot + orbit * neurons + i);
  };
  const auto dot = [&](i64 a, i64 b) {
    return team.sum(neurons, [&](i64 i) {
      double total = 0;
      for (i64 row = spare; row < spare + perturbed_rows; ++row) {
        total = mul_add(cell(a, i)[row], cell(b, i)[row], total);
      }
      return total;
    });
  };

  Tally& tally = batch.tallies[index];
  const i64 since = tally.renormalised_step, postponed = tally.postponed;
  // While a spike has reached one orbit and not the other, their difference is not small.
  const bool disagree = 0 < team.sum(neurons, [&](i64 i) {
    const bool stiff = cell(0, i)[now + row_stiff_end] > 0;
    bool differs = false;
    for (i64 orbit = 1; orbit <= exponents; ++orbit) {
      differs |= stiff != (cell(orbit, i)[now + row_stiff_end] > 0);
    }
    return double(differs);
  });
  if (disagree && postponed < most_postponements) {
    team.each(1, [&](i64) { tally.postponed += 1; });
    return;
  }

  const bool measured = step > 0 && since >= clock.transient_steps;
  const i64 block = part_of(clock, 0.5 * (start_ms(clock, since) + start_ms(clock, step)), blocks);
  for (i64 orbit = 1; orbit <= exponents; ++orbit) {
    team.each(neurons, [&](i64 i) {
      for (int row = 0; row < perturbed_rows; ++row) {
        cell(orbit, i)[spare + row] = cell(orbit, i)[now + row] - cell(0, i)[now + row];
      }
    });
    double removed2 = 0;
    for (i64 earlier = 1; earlier < orbit; ++earlier) {
      const double along = dot(orbit, earlier);
      removed2 = mul_add(along, along, removed2);
      team.each(neurons, [&](i64 i) {
        for (i64 row = spare; row < spare + perturbed_rows; ++row) {
          cell(orbit, i)[row] = mul_add(-along, cell(earlier, i)[row], cell(orbit, i)[row]);
        }
      });
    }
    const double distance2 = dot(orbit, orbit);
    const double distance = larger(square_root(distance2), 1e-150), to_unit = 1 / distance;
    team.each(neurons, [&](i64 i) {
      const Cell own = cell(orbit, i), reference = cell(0, i);
      for (int row = 0; row < perturbed_rows; ++row) {
        own[spare + row] *= to_unit;
        own[now + row] = mul_add(own[spare + row], batch.separation, reference[now + row]);
      }
      if (i == 0 && measured) {
        Growth& growth = batch.growth[index * exponents + orbit - 1];
        growth.block_log[block] += logarithm(distance / batch.separation);
        growth.saturated += disagree || square_root(distance2 + removed2) > saturation_distance;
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
