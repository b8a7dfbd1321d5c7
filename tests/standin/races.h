// What the stand-in's threads tell the race detector of races.cpp.
#pragma once

namespace races {

// A thread's work between two barriers of its block.
struct Turn {
  unsigned launch, block, thread, barriers;
  const char *stack, *stack_end;  // both null while no kernel code runs
};

extern Turn turn;

void note_atomic(const void* address, unsigned long size);

}  // namespace races
