// A method is a struct in hh::methods, named as in hhgpu/sweep/methods.py. They differ like this:
//
//   method     outside the stiff period   inside it         outside it, but too stiff for RK4
//   rk4        RK4                        RK4               RK4
//   adaptive   RK4                        small RK4 steps   small RK4 steps
//   etd4rk     RK4                        ETD4RK            ETD4RK, in small steps if need be
//   library    RK4                        frozen            small RK4 steps
#pragma once
#include "adaptive.h"
#include "etd4rk.h"
#include "library.h"
#include "rk4.h"
