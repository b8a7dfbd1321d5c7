// All kernels in one piece, for tools that inspect them.
#include "fused.cu"
#include "lockstep.cu"
