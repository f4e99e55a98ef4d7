/* The Euler sweep as loops over realizations that the compiler vectorises with libmvec.
   FIELD, PROFILE, NOISE and OWN_CUES are set to 0 or 1 when it is built. */
#include <math.h>
#include <string.h>

#define BLOCK 256 /* realizations that stay in the first-level cache */

/* moments is (point, sample, 3), and gets the sums of r, |r| and r². */
void sweep(long points, long count, long steps, long every, double dt, double threshold,
           const double *restrict strength, const double *restrict decay,
           const double *restrict truth, const double *restrict cues,
           const double *restrict kicks, const double *restrict profile,
           double *restrict log_error, double *restrict moments)
{
    _Alignas(64) double position[BLOCK], control[BLOCK], squares[BLOCK], x[BLOCK], y[BLOCK];
    _Alignas(64) double a1[BLOCK], b1[BLOCK], a2[BLOCK], b2[BLOCK];
    const double rest = 2 * sin((M_PI - asin(threshold)) / 2);

    for (long first = 0; first < count; first += BLOCK) {
        const long n = count - first < BLOCK ? count - first : BLOCK;
        if (PROFILE) {
            memcpy(a1, profile + first, n * sizeof(double));
            memcpy(b1, profile + count + first, n * sizeof(double));
            memcpy(a2, profile + 2 * count + first, n * sizeof(double));
            memcpy(b2, profile + 3 * count + first, n * sizeof(double));
        }
        for (long p = 0; p < points; p++) {
            const double lambda = strength[p], fade = 1 - dt / decay[p];
            for (long j = 0; j < n; j++) {
                position[j] = truth[0];
                control[j] = squares[j] = 0;
                x[j] = rest * cos(truth[0]);
                y[j] = rest * sin(truth[0]);
            }
            for (long k = 0; k < steps; k++) {
                const double now = truth[k], moved = truth[k + 1] - now;
#pragma omp simd
                for (long j = 0; j < n; j++) {
                    const double error = now - position[j];
                    const double cued = OWN_CUES ? cues[k * count + first + j] : cues[k];
                    const double pushed = control[j] + lambda * cued * error;
                    double travel = moved + dt * pushed;
                    if (FIELD) {
                        const double size = sqrt(x[j] * x[j] + y[j] * y[j]), inverse = 1 / size;
                        const double c1 = x[j] * inverse, s1 = y[j] * inverse;
                        const double c2 = c1 * c1 - s1 * s1, s2 = 2 * s1 * c1;
                        const double c = fmin(1, threshold * inverse), s = sqrt(1 - c * c);
                        const double m0 = 2 * acos(c), m1 = 2 * s, m2 = 2 * s * c;
                        const double m3 = s * (8 * c * c - 2) / 3;
                        const double along = (1 - dt) * size + dt * (m1
                            + 0.5 * (a1[j] * c1 + b1[j] * s1) * (m0 + m2)
                            + 0.5 * (a2[j] * c2 + b2[j] * s2) * (m1 + m3));
                        const double across = travel * m1 + dt * (
                            0.5 * (b1[j] * c1 - a1[j] * s1) * (m0 - m2)
                            + 0.5 * (b2[j] * c2 - a2[j] * s2) * (m1 - m3));
                        x[j] = along * c1 - across * s1;
                        y[j] = along * s1 + across * c1;
                        travel = atan2(across, along);
                    } else if (PROFILE) {
                        /* libmvec falls back to scalar code for the huge angles of unstable points,
                           and cos() beside sin() would become sincos(), which gcc cannot vectorise. */
                        const double angle = position[j] - 2 * M_PI * rint(position[j] / (2 * M_PI));
                        const double s = sin(angle), c = sin(angle + M_PI_2);
                        travel += dt * (s * (a1[j] + 2 * a2[j] * c) + c * (b1[j] + 2 * b2[j] * c) - b2[j]);
                    }
                    if (NOISE)
                        travel += kicks[k * count + first + j];
                    position[j] += travel;
                    control[j] = pushed * fade;
                    squares[j] += error * error;
                }
                if ((k + 1) % every == 0) {
                    double sum = 0, sum_abs = 0, sum_squares = 0;
                    for (long j = 0; j < n; j++) {
                        const double error = truth[k + 1] - position[j];
                        sum += error;
                        sum_abs += fabs(error);
                        sum_squares += error * error;
                    }
                    double *out = moments + 3 * (p * (steps / every) + k / every);
                    out[0] += sum;
                    out[1] += sum_abs;
                    out[2] += sum_squares;
                }
            }
            for (long j = 0; j < n; j++)
                log_error[p] += 0.5 * log(dt * squares[j]) / count;
        }
    }
}
