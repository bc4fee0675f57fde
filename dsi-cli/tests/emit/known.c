#include <assert.h>
#include <math.h>
#include <stddef.h>

#include "ball.h"
#include "block.h"
#include "bounded.h"
#include "decay.h"
#include "motor.h"
#include "odd.h"
#include "slow.h"
#include "slower.h"

#define NEAR(found, expected, error) assert(fabs((double)(found) - (expected)) <= (error))

static void the_motor_saturates_and_follows_its_input(void) {
    motor_run run;
    assert(motor_start(&run, 0, NULL, NULL) == motor_OK);
    for (int k = 0; k < 5; k++) {
        // The derivatives are those of differences, since each step is linear in pieces.
        double by_state[4], by_param[2 * motor_PARAMETERS];
        motor_run moved[2] = {run, run};
        moved[0].state[motor_state_i] += 1e-5;
        moved[1].params[motor_param_ref] += 1e-5;
        assert(motor_jacobian(&run, 5e-3, by_state, by_param) == motor_OK);
        assert(!motor_advance(&run, 5e-3) && !motor_advance(moved, 5e-3) && !motor_advance(moved + 1, 5e-3));
        for (int i = 0; i < 2; i++) {
            NEAR(by_state[2 * i + motor_state_i], (moved[0].state[i] - run.state[i]) / 1e-5, 1e-7);
            NEAR(by_param[motor_PARAMETERS * i + motor_param_ref], (moved[1].state[i] - run.state[i]) / 1e-5, 1e-7);
        }
    }
    // From trying all 27 patterns of saturation in each step.
    NEAR(run.state[motor_state_w], 97.76166062, 1e-7);
    NEAR(run.observed[motor_observed_torque], 0.05 * -1.57534262, 1e-9);
    run.params[motor_param_ref] = -41;
    for (int k = 0; k < 100; k++) assert(motor_advance(&run, 5e-3) == motor_OK);
    NEAR(run.state[motor_state_w], -40, 1e-9);
}

static void a_step_that_fails_changes_nothing(void) {
    bounded_run run;
    int status = bounded_start(&run, 0, NULL, NULL);
    double before = 0, time = 0;
    while (status == bounded_OK && run.t < 1) {
        before = run.state[0], time = run.t;
        status = bounded_advance(&run, 5e-3);
    }
    assert(status == bounded_NOT_CONVERGED && time > 0 && run.t == time && run.state[0] == before);
}

static void small_increments_add_up(void) {
    slow_run run;
    slower_run other;
    assert(!slow_start(&run, 0, NULL, NULL) && !slower_start(&other, 0, NULL, NULL));
    for (int k = 0; k < 3600000; k++) assert(slow_advance(&run, 1e-3f) == slow_OK);
    for (int k = 0; k < 36000; k++) assert(slower_advance(&other, 1e-3f) == slower_OK);
    NEAR(run.t, 3600, 5e-4);
    NEAR(run.state[0], 350 - 50 * exp(-1), 1e-4);
    NEAR(other.state[0], 350 - 50 * exp(-0.01), 1e-4);
}

static void friction_sticks(void) {
    block_run run;
    const double state[] = {0, 1};
    double by_state[4];
    assert(block_start(&run, 0, NULL, NULL) == block_INVALID_INPUT);
    assert(block_start(&run, 0, state, NULL) == block_OK);
    for (int k = 0; k < 9; k++) assert(block_advance(&run, 0.3) == block_OK);
    const double rest = run.state[0];
    NEAR(rest, 1, 2e-3);
    for (int k = 0; k < 1000; k++) assert(!block_advance(&run, 0.3) && run.state[0] == rest && run.state[1] == 0);
    assert(block_jacobian(&run, 0.3, by_state, NULL) == block_OK);
    NEAR(by_state[0], 1, 1e-12);
    NEAR(by_state[3], 0, 1e-12);
}

static void a_closed_form_has_its_derivatives(void) {
    decay_run run;
    const double v = 3, k = 2;
    double by_v, by_k;
    assert(!decay_start(&run, 0, &v, &k) && !decay_jacobian(&run, 0.5, &by_v, &by_k));
    NEAR(by_v, 0.5, 1e-15);
    NEAR(by_k, -0.375, 1e-15);
}

static void a_ball_bounces_until_its_bounces_have_no_end(void) {
    ball_run run;
    double by_state[4];
    int status = ball_start(&run, 0, NULL, NULL);
    assert(ball_jacobian(&run, 1.5, by_state, NULL) == ball_EVENT_IN_STEP);
    assert(ball_advance(&run, 1.5) == ball_OK);
    NEAR(run.state[ball_state_x], 0.25, 1e-14);
    while (status == ball_OK && run.t < 9) status = ball_advance(&run, 0.07);
    // The flights take 1 + 1 + 1/2 + 1/4 and so on.
    assert(status == ball_CHATTER && 2.93 < run.t && run.t < 3);
}

static void start_values_are_consistent_and_an_event_stops(void) {
    odd_run run;
    double state[] = {7, 0}, params[2];
    params[odd_param_u03bb_] = 0, params[odd_param_u03bb] = 1;
    int status = odd_start(&run, 0, state, params);
    NEAR(run.observed[odd_observed_if_], 4, 1e-14);
    while (status == odd_OK && run.t < 9) status = odd_advance(&run, 0.1);
    assert(status == odd_STOPPED);
    NEAR(run.t, 4.5, 1e-5); // z^2 = 4 - 2t/3
}

int main(void) {
    the_motor_saturates_and_follows_its_input();
    a_step_that_fails_changes_nothing();
    small_increments_add_up();
    friction_sticks();
    a_closed_form_has_its_derivatives();
    a_ball_bounces_until_its_bounces_have_no_end();
    start_values_are_consistent_and_an_event_stops();
    return 0;
}
