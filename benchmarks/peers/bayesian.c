/* The Bayesian ring attractor by Euler's method, vectorised over realizations with libmvec. */
#include <math.h>

#define BLOCK 256 /* realizations that stay in the first-level cache */

/* noise is (3, step, realization), for a, b and the heading. Gives the mean of R at each point. */
void sweep(long points, long count, long steps, double dt, const double *restrict information,
           const double *restrict start, const double *restrict noise, double *restrict log_error)
{
    _Alignas(64) double heading[BLOCK], a[BLOCK], b[BLOCK], squares[BLOCK];
    const double *restrict dw_a = noise, *restrict dw_b = noise + steps * count;
    const double *restrict dw_heading = noise + 2 * steps * count;

    for (long first = 0; first < count; first += BLOCK) {
        const long n = count - first < BLOCK ? count - first : BLOCK;
        for (long p = 0; p < points; p++) {
            const double gamma = information[p], spread = sqrt(gamma * dt), turn = sqrt(dt / 2);
            for (long j = 0; j < n; j++) {
                heading[j] = start[first + j];
                a[j] = 20;
                b[j] = squares[j] = 0;
            }
            for (long k = 0; k < steps; k++) {
                const long row = k * count + first;
#pragma omp simd
                for (long j = 0; j < n; j++) {
                    double error = heading[j] - atan2(b[j], a[j]);
                    error -= 2 * M_PI * rint(error * (0.5 / M_PI));
                    squares[j] += error * error;
                    const double fading = (sqrt(a[j] * a[j] + b[j] * b[j]) - 1) / 2;
                    /* gcc would join sin and cos of one angle into a call that it cannot vectorise. */
                    const double along = sin(heading[j] + M_PI_2), across = sin(heading[j]);
                    a[j] += dt * (gamma * along - fading * a[j]) + spread * dw_a[row + j];
                    b[j] += dt * (gamma * across - fading * b[j]) + spread * dw_b[row + j];
                    heading[j] += turn * dw_heading[row + j];
                }
            }
            for (long j = 0; j < n; j++)
                log_error[p] += 0.5 * log(dt * squares[j]) / count;
        }
    }
}
