// What passes between the host and the device in a round of the lockstep scheduler.
#pragma once
#include "records.h"

namespace hh {

// A pulse in the host's order. A spike that fires where a move landed it has the spike that moved
// it as its cause, and comes after that one, whatever its slot.
struct Listed {
  double time;
  i64 slot, cause;
  i32 type;
  i32 entry;   // where it begins among its targets: 0 for a spike, and more for a delayed pulse
  i64 report;  // on the host, the one that it comes from; in the orders, where its shifts are
};

// A listed spike, as it reaches one neuron.
struct Arrival {
  i32 spike, entry;  // of its pulse
};

// One neuron takes the step again, with these arrivals. The first `certain` are final.
struct Replay {
  i32 slot, first;
  unsigned char count, certain;
  bool begun;  // whether it has been replayed before in this step
};

// A neuron's spikes are not those that the host listed: they hold up to `kept_until`, and are
// followed by one at `time`, unless that is never. That one's shifts come after the record.
//
// Or a delayed spike has pulses in this step: then the cause is nobody less the entry of the first,
// and the two times are its Origin.
struct Report {
  i64 slot, cause;
  double time, kept_until;
  i64 network = 0;
};

static_assert(sizeof(Report) == report_bytes);

enum class Standing : i64 {
  waiting,   // it has more spikes than are listed, or nothing to do
  complete,  // the step is settled unless a replay reports
  clear,     // the step has not begun
};

struct NetworkOrder {
  i64 step;
  Standing standing;
  i64 first_accepted, accepted;  // the listed pulses that hold if the step is settled
};

enum class Job : i64 {
  go_on,   // small networks: replay, settle, and take further steps
  trial,   // some slots of a large network
  replay,  // some of its replays
  finish,  // the whole step of some of its slots
  close,   // record its step's spikes, and measure
};

// The work of one team.
struct TeamOrder {
  Job job;
  i64 network, networks;
  i64 first, count;  // slots for a trial or a finish, and otherwise replays
  i64 step;          // of a large network
  i64 given;         // its first NetworkOrder
};

// The orders lie in one piece of device memory, and this heads it with their distances in bytes.
struct Orders {
  i64 last_step, teams, networks, listed, replays, arrivals, shifts;
  u64 reported;  // the count of reports before this round

  template <class R>
  HH_INLINE const R* at(i64 distance) const {
    return reinterpret_cast<const R*>(reinterpret_cast<const char*>(this) + distance);
  }
};

}  // namespace hh
