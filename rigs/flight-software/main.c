/* The law behind tether-hil's lines of text. This serves the program, and the firmware too. */
#include <float.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#include "deploy.h"

#if DBL_MANT_DIG > 24
#define ANSWER "%ld %.17g %.17g\n"
#else
#define ANSWER "%ld %.7e %.7e\n"
#endif

enum { STEP, TIME_S, COUNTS, KP, KV, NUMBERS };

static bool parse(const char *line, double numbers[NUMBERS])
{
    for (int index = 0; index < NUMBERS; index++) {
        char *end;
        numbers[index] = strtod(line, &end);
        if (end == line) {
            return false;
        }
        line = end;
    }
    return true;
}

int main(void)
{
    deploy_state state;
    char line[128];

    deploy_reset(&state);
    puts("SEDS-2 deployment law"); /* a line with a word in it goes into the log as a message */
    fflush(stdout);
    while (fgets(line, sizeof line, stdin) != NULL) {
        double numbers[NUMBERS];
        if (!parse(line, numbers)) {
            continue; /* a board may hear half a line */
        }
        const long step = (long)numbers[STEP];
        if (step == 0) {
            deploy_reset(&state); /* a board is not started anew for each flight */
        }
        const deploy_inputs inputs = {numbers[TIME_S], (int32_t)numbers[COUNTS], numbers[KP], numbers[KV]};
        const deploy_outputs outputs = deploy_step(&state, &inputs);
        printf(ANSWER, step, outputs.brake_turns, outputs.learnt_friction);
        fflush(stdout);
    }
    return 0;
}
