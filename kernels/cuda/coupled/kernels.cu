// All kernels of a coupled batch in one piece, for tools that inspect them.
#include "fused.cu"
#include "lockstep.cu"
