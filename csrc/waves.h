// Fourier sums over unevenly spaced points.
#pragma once
#include "meter.h"
#include "simd.h"

#define PF_LOOPS "waves_loops.h"
#include "each_isa.h"
