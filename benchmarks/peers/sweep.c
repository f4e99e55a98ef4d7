/* The Euler sweep as loops over realizations that the compiler vectorises with libmvec.
   The models are those of models.py. c_loop.py defines one's name, its sizes, and a macro for each
   input, such as CUES, which reads it at step k for realization first + j. */
#include <math.h>
#include <string.h>

#define BLOCK 256 /* realizations that stay in the first-level cache */

typedef double Rows[][BLOCK];

/* libmvec falls back to scalar code for the huge angles of unstable points. */
static inline double wrapped(double angle) { return angle - 2 * M_PI * rint(angle / (2 * M_PI)); }

/* cos() beside sin() would become sincos(), which gcc cannot vectorise. */
static inline double cosine(double angle) { return sin(angle + M_PI_2); }

static inline double drift(Rows p, long j, double position)
{
    const double s = sin(wrapped(position)), c = cosine(wrapped(position));
    return s * (p[0][j] + 2 * p[2][j] * c) + c * (p[1][j] + 2 * p[3][j] * c) - p[3][j];
}

static inline double error_of(Rows s, long j)
{
#if BAYESIAN
    return wrapped(s[0][j] - atan2(s[2][j], s[1][j]));
#elif OPEN_FIELD
    return sqrt(s[0][j] * s[0][j] + s[2][j] * s[2][j]);
#else
    return s[0][j];
#endif
}

/* moments is (point, sample, 3), and gets the sums of r, |r| and r². */
void sweep(long points, long count, long steps, long every, double dt,
           const double *restrict const *restrict inputs, const double *restrict gains,
           const double *restrict start, const double *restrict profile,
           double *restrict log_error, double *restrict moments)
{
    _Alignas(64) double s[STATES][BLOCK], p[PROFILES + 1][BLOCK], squares[BLOCK];

    for (long first = 0; first < count; first += BLOCK) {
        const long n = count - first < BLOCK ? count - first : BLOCK;
        for (long row = 0; row < PROFILES; row++)
            memcpy(p[row], profile + row * count + first, n * sizeof(double));
        for (long point = 0; point < points; point++) {
#if BAYESIAN
            const double information = gains[point], spread = sqrt(information);
#else
            const double strength = gains[point], fade = gains[points + point];
#endif
            for (long row = 0; row < STATES; row++)
                memcpy(s[row], start + row * count + first, n * sizeof(double));
            memset(squares, 0, sizeof squares);
            for (long k = 0; k < steps; k++) {
#pragma omp simd
                for (long j = 0; j < n; j++) {
                    const double error = error_of(s, j);
                    squares[j] += error * error;
#if REDUCED
                    const double control = s[1][j] + strength * CUES * error;
                    s[0][j] = error - dt * (PROFILES ? control + drift(p, j, TRUTH - error) : control);
                    s[1][j] = control * fade;
#if NOISE
                    s[0][j] -= KICKS;
#endif
#elif FIELD
                    const double control = s[1][j] + strength * CUES * error;
                    const double size = sqrt(s[2][j] * s[2][j] + s[3][j] * s[3][j]), inverse = 1 / size;
                    const double c1 = s[2][j] * inverse, s1 = s[3][j] * inverse;
                    const double c2 = c1 * c1 - s1 * s1, s2 = 2 * s1 * c1;
                    const double ca = fmin(1, THRESHOLD * inverse), sa = sqrt(1 - ca * ca);
                    const double m0 = 2 * acos(ca), m1 = 2 * sa, m2 = 2 * sa * ca;
                    const double m3 = sa * (8 * ca * ca - 2) / 3;
                    const double along = (1 - dt) * size + dt * (m1
                        + 0.5 * (p[0][j] * c1 + p[1][j] * s1) * (m0 + m2)
                        + 0.5 * (p[2][j] * c2 + p[3][j] * s2) * (m1 + m3));
                    const double across = (MOVED + dt * control) * m1 + dt * (
                        0.5 * (p[1][j] * c1 - p[0][j] * s1) * (m0 - m2)
                        + 0.5 * (p[3][j] * c2 - p[2][j] * s2) * (m1 - m3));
                    s[0][j] = error + MOVED - atan2(across, along);
                    s[1][j] = control * fade;
                    s[2][j] = along * c1 - across * s1;
                    s[3][j] = along * s1 + across * c1;
#elif BAYESIAN
                    const double heading = s[0][j], a = s[1][j], b = s[2][j];
                    const double fading = (sqrt(a * a + b * b) - 1) / 2;
                    s[0][j] += M_SQRT1_2 * DW_HEADING;
                    s[1][j] += dt * (information * cosine(heading) - fading * a) + spread * DW_A;
                    s[2][j] += dt * (information * sin(heading) - fading * b) + spread * DW_B;
#elif OPEN_FIELD
                    const double x = s[0][j], push_x = s[1][j] + strength * CUES_X * x;
                    const double y = s[2][j], push_y = s[3][j] + strength * CUES_Y * y;
                    s[0][j] = x - dt * (push_x + drift(p, j, 2 * M_PI * (TRUTH_X - x))) - KICKS_X;
                    s[2][j] = y - dt * (push_y + drift(p + 4, j, 2 * M_PI * (TRUTH_Y - y))) - KICKS_Y;
                    s[1][j] = push_x * fade;
                    s[3][j] = push_y * fade;
#endif
                }
                if ((k + 1) % every == 0) {
                    double sum = 0, sum_abs = 0, sum_squares = 0;
                    for (long j = 0; j < n; j++) {
                        const double error = error_of(s, j);
                        sum += error;
                        sum_abs += fabs(error);
                        sum_squares += error * error;
                    }
                    double *out = moments + 3 * (point * (steps / every) + k / every);
                    out[0] += sum;
                    out[1] += sum_abs;
                    out[2] += sum_squares;
                }
            }
            for (long j = 0; j < n; j++)
                log_error[point] += 0.5 * log(dt * squares[j]) / count;
        }
    }
}
