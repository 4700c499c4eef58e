/* exp and log from the four basic operations alone. The C library's differ in the last bit between
 * CPUs and versions, and whatever sizes an index or is stored in one must not. (sqrt, floor, ceil,
 * ldexp and frexp are exact everywhere.) */
#pragma once

#include <stdint.h>

#define KF_LN2 0.6931471805599453

double kf_exp(double x);

/* `x` must be positive. */
double kf_log(double x);

double kf_pow(double base, uint64_t exponent);
