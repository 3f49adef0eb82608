/* The lotka_volterra sweep in tuned C: lanes across orbits, OpenMP, and libmvec's exp and log. */
#include <math.h>

enum { LANES = 64 };

/* `count` is a multiple of LANES. `exponents` has two entries for each value. */
void sweep(const double *values, long count, double x0, double y0, long transient, long steps,
           double *exponents) {
    const double a = 3.5, b = 4.8;
#pragma omp parallel for schedule(dynamic)
    for (long first = 0; first < count; first += LANES) {
        _Alignas(64) double c[LANES], x[LANES], y[LANES], u[LANES], v[LANES];
        _Alignas(64) double factors[2 * LANES], sums[2 * LANES];
        for (int i = 0; i < LANES; i++) {
            c[i] = values[first + i];
            x[i] = x0, y[i] = y0, u[i] = 0.6, v[i] = 0.8;
            sums[i] = sums[LANES + i] = 0;
        }
        for (long n = 0; n < transient + steps; n++) {
#pragma omp simd
            for (int i = 0; i < LANES; i++) {
                double prey = exp(a - b * x[i] - y[i]), predator = exp(c[i] * x[i] - 1);
                x[i] *= prey, y[i] *= predator;
                double j00 = prey - b * x[i], j01 = -x[i], j10 = c[i] * y[i], j11 = predator;
                double p = j00 * u[i] + j01 * v[i], q = j10 * u[i] + j11 * v[i];
                double length = sqrt(p * p + q * q), inverse = 1 / length;
                u[i] = p * inverse, v[i] = q * inverse;
                factors[i] = length, factors[LANES + i] = fabs(j00 * j11 - j01 * j10);
            }
            if (n < transient) continue;
            /* gcc 12 vectorises log only in a loop of its own. */
#pragma omp simd
            for (int i = 0; i < 2 * LANES; i++) sums[i] += log(factors[i]);
        }
        for (int i = 0; i < LANES; i++) {
            double along = sums[i] / steps, across = sums[LANES + i] / steps - along;
            exponents[2 * (first + i)] = fmax(along, across);
            exponents[2 * (first + i) + 1] = fmin(along, across);
        }
    }
}
