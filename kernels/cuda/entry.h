// What the entry points on a GPU share. They are compiled once for each kind.
#pragma once
#include "block.h"
#include HH_CELL_TYPE_HEADER

using hh::i64;
using Neuron = hh::cell_types::HH_CELL_TYPE;

// Asking for just one resident block lets a thread have all 255 registers.
#define HH_KERNEL extern "C" __global__ __launch_bounds__(HH_MAX_THREADS, 1) void
