/* Prints the nanoseconds that one core needs for one float64 multiply-add, at its peak. */
#include <stdio.h>
#include <time.h>

#ifdef __AVX512F__
#define LANES 8
#else
#define LANES 4
#endif
#define CHAINS 12
#define ROUNDS 100000000L

typedef double vector __attribute__((vector_size(8 * LANES)));

int main(int count, char **arguments)
{
    vector chains[CHAINS], total = {0}, factor = total + 1e-9 * count + 1, term = total + 1e-9;
    for (int i = 0; i < CHAINS; i++)
        chains[i] = total + (double)i;
    clock_t start = clock();
    for (long n = 0; n < ROUNDS; n++) {
#pragma GCC unroll 12
        for (int i = 0; i < CHAINS; i++)
            chains[i] = chains[i] * factor + term;
    }
    double seconds = (double)(clock() - start) / CLOCKS_PER_SEC;
    for (int i = 0; i < CHAINS; i++)
        total += chains[i];
    printf("%g\n", 1e9 * seconds / ROUNDS / CHAINS / LANES);
    return total[0] == 0; /* so that the loop is not optimised away */
}
