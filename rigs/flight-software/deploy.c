#include "deploy.h"

#include <math.h>

#ifdef __AVR__
#define IN_FLASH __flash /* the table is larger than the chip's RAM */
#else
#define IN_FLASH
#endif

/* What the flight computer is told of its mission. */
static const double PERIOD_S = 8.0;
static const double COUNT_M = 0.6;
static const double ORBIT_RAD_S = 0.001144131930116708;
static const double TOTAL_KG = 1026.0;
static const double END_KG = 26.0;
static const double LINE_KG_M = 0.00033;
static const double MIN_TENSION_N = 0.02;
static const double DRAG_N_S2_M2 = 0.001;
static const double FRICTION = 0.18;
static const double MAX_TURNS = 6.0;

static const double FULL_TURN_RAD = 6.283185307179586;
static const double LEARNING = 6.0;
static const double MIN_LEARNING_TURNS = 0.3;
static const double MAX_CORRECTION = 0.4;

typedef struct {
    double time_s;
    double length_m;
    double rate_m_s;
    double tension_N;
} plan_row;

static const IN_FLASH plan_row PLAN[] = {
#include "plan.inc"
};
enum { ROWS = sizeof PLAN / sizeof PLAN[0] };

static double limited(double value, double low, double high)
{
    return fmin(fmax(value, low), high);
}

/* The share of the whole mass that is still in the launcher's stage. */
static double mother_share(double length_m)
{
    return 1.0 - (END_KG + LINE_KG_M * length_m) / TOTAL_KG;
}

/* Between two rows the length is the cubic that has the length and the rate of both. */
static plan_row between(plan_row before, plan_row after, double time_s)
{
    const double interval_s = after.time_s - before.time_s;
    const double share = (time_s - before.time_s) / interval_s;
    const double mean_m_s = (after.length_m - before.length_m) / interval_s;
    const double second_m_s = 3.0 * mean_m_s - 2.0 * before.rate_m_s - after.rate_m_s;
    const double third_m_s = before.rate_m_s + after.rate_m_s - 2.0 * mean_m_s;
    plan_row row;
    row.time_s = time_s;
    row.length_m = before.length_m + interval_s * share * (before.rate_m_s + share * (second_m_s + share * third_m_s));
    row.rate_m_s = before.rate_m_s + share * (2.0 * second_m_s + 3.0 * share * third_m_s);
    row.tension_N = before.tension_N + share * (after.tension_N - before.tension_N);
    return row;
}

/* After the plan's end, the line should hang still. */
static plan_row planned(double time_s)
{
    plan_row row = PLAN[ROWS - 1];
    for (int16_t after = 1; after < ROWS; after++) {
        if (time_s < PLAN[after].time_s) {
            return between(PLAN[after - 1], PLAN[after], time_s);
        }
    }
    const double moment_kg_m = (END_KG + 0.5 * LINE_KG_M * row.length_m) * row.length_m * mother_share(row.length_m);
    row.rate_m_s = 0.0;
    row.tension_N = 3.0 * ORBIT_RAD_S * ORBIT_RAD_S * moment_kg_m;
    return row;
}

static double turns_for(double tension_N, double rate_m_s)
{
    const double outward_m_s = fmax(rate_m_s, 0.0);
    const double unbraked_N = MIN_TENSION_N + DRAG_N_S2_M2 * outward_m_s * outward_m_s;
    return tension_N > unbraked_N ? log(tension_N / unbraked_N) / (FULL_TURN_RAD * FRICTION) : 0.0;
}

void deploy_reset(deploy_state *state)
{
    /* The first rate is measured as if the line had been running for a period. */
    state->last_time_s = -PERIOD_S;
    state->last_counts = (int32_t)floor((PLAN[0].length_m - PLAN[0].rate_m_s * PERIOD_S) / COUNT_M);
    state->correction = 0.0;
}

deploy_outputs deploy_step(deploy_state *state, const deploy_inputs *inputs)
{
    const double interval_s = fmax(inputs->time_s - state->last_time_s, PERIOD_S);
    const double length_m = COUNT_M * inputs->counts;
    const double rate_m_s = COUNT_M * (inputs->counts - state->last_counts) / interval_s;
    const plan_row plan = planned(inputs->time_s);

    const double pulled_kg = (END_KG + LINE_KG_M * plan.length_m) * mother_share(plan.length_m);
    const double error_m = length_m - plan.length_m;
    const double error_m_s = rate_m_s - plan.rate_m_s;
    const double feedback_N = pulled_kg * ORBIT_RAD_S * (inputs->kp * ORBIT_RAD_S * error_m + inputs->kv * error_m_s);
    const double turns = turns_for(plan.tension_N + feedback_N, rate_m_s);

    if (turns > MIN_LEARNING_TURNS && state->last_time_s >= 0.0) {
        const double error = feedback_N / fmax(plan.tension_N, fabs(feedback_N));
        const double rate_1_s = LEARNING * ORBIT_RAD_S * error / (FULL_TURN_RAD * FRICTION * fmax(turns, 1.0));
        state->correction = limited(state->correction + rate_1_s * interval_s, -MAX_CORRECTION, MAX_CORRECTION);
    }
    state->last_time_s = inputs->time_s;
    state->last_counts = inputs->counts;

    deploy_outputs outputs;
    outputs.brake_turns = limited(turns * (1.0 + state->correction), 0.0, MAX_TURNS);
    outputs.learnt_friction = FRICTION / (1.0 + state->correction);
    return outputs;
}
