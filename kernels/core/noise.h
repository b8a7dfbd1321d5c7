// A noisy current. It is constant for a whole number of steps, and draw k is a function of the
// seed, the neuron and k, so that every method, finer step, orbit and replay gets the same path.
//
//   white_sd            the white noise's mean over that time has this standard deviation
//   ou_keep, ou_kick    the exact step of the Ornstein-Uhlenbeck current `ou`
//   ou_sd               the standard deviation with which that current starts
//   noise               the sum of the two currents
//
// Noise can carry V back and forth across the threshold. So a spike disarms its neuron, until a
// step begins rearm_mv below the threshold.
#pragma once
#include "random.h"
#include "state.h"

namespace hh {

// A normal number times `size`. The method of Box and Muller gives two, so an even draw leaves the
// next one in the row `spare`, times `next_size`.
template <class C, class W>
HH_INLINE W scaled_normal(const C& cell, Purpose purpose, i64 spare, i64 draw, W size,
                          W next_size) {
  if (draw % 2) return cell.get_wide(spare);
  if (!any(size != 0.0)) return 0.0;
  const auto words = random_words(to_bits(cell.get_wide(row_key)), purpose,
                                  to_integer(cell.get_wide(row_neuron)), Bits<W>(u64(draw / 2)));
  const W radius = sqrt(-2.0 * logarithm(uniform(words.a, words.b)));
  const W turns = uniform(words.c, words.d);
  // Adding 0 turns -0 into what a lane without this noise has in any company.
  cell.set_wide(spare, mul_add(next_size * radius, sine_of_turns(turns + 0.25), 0.0));
  return mul_add(size * radius, sine_of_turns(turns), 0.0);
}

template <class C, class W>
HH_INLINE void draw_noise(const C& cell, i64 side, i64 draw, W ou, W kick) {
  const W sd = cell.get_wide(row_white_sd), next_kick = cell.get_wide(row_ou_kick);
  const W white = scaled_normal(cell, Purpose::white_noise, row_white_spare, draw, sd, sd);
  ou = ou + scaled_normal(cell, Purpose::ou_noise, row_ou_spare, draw, kick, next_kick);
  cell.set_wide(side + row_ou, ou);
  cell.set(side + row_noise, narrow(white + ou));
}

HH_INLINE void start_noise(Cell cell) {
  draw_noise(cell, side_of(0), 0, 0.0, cell.wide(row_ou_sd));
}

// Prepare the next step's, as a step opens.
template <class In>
HH_INLINE void open_noise(const In& in) {
  const auto& cell = in.cell;
  const Step& step = in.step;
  const auto is_clear = cell.get(step.now + row_v) < in.threshold() - cell.get(row_rearm_mv);
  const auto disarmed = select(is_clear, 0.0, cell.get(step.now + row_disarmed));
  cell.set(step.now + row_disarmed, disarmed), cell.set(step.next + row_disarmed, disarmed);
  const auto ou = cell.get_wide(step.now + row_ou);
  if (step.next_draw) {
    return draw_noise(cell, step.next, step.next_draw, ou * cell.get_wide(row_ou_keep),
                      cell.get_wide(row_ou_kick));
  }
  cell.set_wide(step.next + row_ou, ou);
  cell.set(step.next + row_noise, cell.get(step.now + row_noise));
}

HH_INLINE void disarm(const Step& step, Cell cell) {
  cell[step.now + row_disarmed] = cell[step.next + row_disarmed] = 1;
}

// Those of the lanes whose crossing would count.
template <class In, class M>
HH_INLINE M armed(const In& in, M lanes) {
  if constexpr (has_noise) return lanes & (in.cell.get(in.step.now + row_disarmed) == 0.0);
  return lanes;
}

// How much more the noise will move V in the next step than in this one.
template <class In>
HH_INLINE auto rise_by_next_noise(const In& in) {
  const auto more = in.cell.get(in.step.next + row_noise) - in.cell.get(in.step.now + row_noise);
  return more * in.p[inverse_capacitance] * in.step.length;
}

}  // namespace hh
