/* A deployment law for SEDS-2: from the counts of line that have left the spool to the turns of the brake.
 * It is the law `profile`. It uses no heap, no recursion and no input or output, and each loop has a fixed bound. */
#ifndef DEPLOY_H
#define DEPLOY_H

#include <stdint.h>

/* All that the law remembers. On an AVR a double has 32 bits. */
typedef struct {
    double last_time_s;
    int32_t last_counts;
    double correction; /* the share by which it has learnt to add to its turns */
} deploy_state;

typedef struct {
    double time_s;
    int32_t counts;
    double kp;
    double kv;
} deploy_inputs;

typedef struct {
    double brake_turns;
    double learnt_friction;
} deploy_outputs;

/* Call this before the first step of each flight. */
void deploy_reset(deploy_state *state);

/* Call this once every 8 s, from time zero. */
deploy_outputs deploy_step(deploy_state *state, const deploy_inputs *inputs);

#endif
