// Times steps of 1 ms of the motor, whose reference jumps every 50 steps so that it saturates.
#include <stdio.h>
#include <time.h>

#include "radau1.h"
#include "radau5.h"

void by_hand(double *state, double ref, double h);

enum { STEPS = 100000, REPEATS = 15 };

#define TIME(name, start, step, speed)                                                  \
    {                                                                                   \
        double least = 1e9;                                                             \
        for (int repeat = 0; repeat < REPEATS; repeat++) {                              \
            start;                                                                      \
            const clock_t before = clock();                                             \
            for (int k = 0; k < STEPS; k++) {                                           \
                const double ref = k / 50 % 2 ? -50 : 100;                              \
                step;                                                                   \
            }                                                                           \
            const double taken = (double)(clock() - before) / CLOCKS_PER_SEC;           \
            least = taken < least ? taken : least;                                      \
        }                                                                               \
        printf("%s: %.0f ns a step, ends at %.12g\n", name, 1e9 * least / STEPS, speed); \
    }

int main(void) {
    double state[2];
    radau1_run one;
    radau5_run five;
    TIME("by hand", state[0] = state[1] = 0, by_hand(state, ref, 1e-3), state[0])
    TIME("radau1", radau1_start(&one, 0, NULL, NULL),
         one.params[0] = ref; if (radau1_advance(&one, 1e-3)) return 1, one.state[0])
    TIME("radau5", radau5_start(&five, 0, NULL, NULL),
         five.params[0] = ref; if (radau5_advance(&five, 1e-3)) return 1, five.state[0])
    printf("a run takes %zu and %zu bytes\n", sizeof one, sizeof five);
    return 0;
}
