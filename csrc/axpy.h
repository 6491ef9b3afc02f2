// Scaled copies and sums of dense vectors.
#pragma once
#include "simd.h"

#define PF_LOOPS "axpy_loops.h"
#include "each_isa.h"
