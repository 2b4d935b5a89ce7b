/* The law as an FMI 2 co-simulation unit. The value references are those of modelDescription.xml. */
#include <stdlib.h>

#include "deploy.h"
#include "fmi2Functions.h"

enum { TIME_S, COUNTS, KP, KV, BRAKE_TURNS, LEARNT_FRICTION };

typedef struct {
    deploy_state state;
    deploy_inputs inputs;
    deploy_outputs outputs;
} unit;

static fmi2Real *real_of(unit *self, fmi2ValueReference reference)
{
    switch (reference) {
    case TIME_S:
        return &self->inputs.time_s;
    case KP:
        return &self->inputs.kp;
    case KV:
        return &self->inputs.kv;
    case BRAKE_TURNS:
        return &self->outputs.brake_turns;
    case LEARNT_FRICTION:
        return &self->outputs.learnt_friction;
    default:
        return NULL;
    }
}

fmi2Status fmi2Reset(fmi2Component c)
{
    unit *self = c;
    *self = (unit){.inputs = {.kp = 144.0, .kv = 24.0}};
    deploy_reset(&self->state);
    return fmi2OK;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible, fmi2Boolean logging)
{
    unit *self = type == fmi2CoSimulation ? malloc(sizeof *self) : NULL;
    if (self != NULL) {
        fmi2Reset(self);
    }
    return self;
}

void fmi2FreeInstance(fmi2Component c)
{
    free(c);
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time_s, fmi2Real step_s, fmi2Boolean is_final)
{
    unit *self = c;
    self->outputs = deploy_step(&self->state, &self->inputs);
    return fmi2OK;
}

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Real values[])
{
    for (size_t index = 0; index < count; index++) {
        const fmi2Real *real = real_of(c, references[index]);
        if (real == NULL) {
            return fmi2Error;
        }
        values[index] = *real;
    }
    return fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference references[], size_t count, const fmi2Real values[])
{
    for (size_t index = 0; index < count; index++) {
        fmi2Real *real = real_of(c, references[index]);
        if (real == NULL || references[index] >= BRAKE_TURNS) {
            return fmi2Error;
        }
        *real = values[index];
    }
    return fmi2OK;
}

fmi2Status fmi2GetInteger(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Integer values[])
{
    for (size_t index = 0; index < count; index++) {
        if (references[index] != COUNTS) {
            return fmi2Error;
        }
        values[index] = ((unit *)c)->inputs.counts;
    }
    return fmi2OK;
}

fmi2Status fmi2SetInteger(fmi2Component c, const fmi2ValueReference references[], size_t count,
                          const fmi2Integer values[])
{
    for (size_t index = 0; index < count; index++) {
        if (references[index] != COUNTS) {
            return fmi2Error;
        }
        ((unit *)c)->inputs.counts = values[index];
    }
    return fmi2OK;
}

const char *fmi2GetTypesPlatform(void)
{
    return fmi2TypesPlatform;
}

const char *fmi2GetVersion(void)
{
    return fmi2Version;
}

/* The standard asks for every function, though this unit has no use for the rest. */
#define RETURNS(status, name, ...) \
    fmi2Status name(__VA_ARGS__) { return status; }
#define C fmi2Component c
#define REFERENCES const fmi2ValueReference r[], size_t n

RETURNS(fmi2OK, fmi2SetDebugLogging, C, fmi2Boolean on, size_t n, const fmi2String categories[])
RETURNS(fmi2OK, fmi2SetupExperiment, C, fmi2Boolean a, fmi2Real tolerance, fmi2Real start, fmi2Boolean b, fmi2Real stop)
RETURNS(fmi2OK, fmi2EnterInitializationMode, C)
RETURNS(fmi2OK, fmi2ExitInitializationMode, C)
RETURNS(fmi2OK, fmi2Terminate, C)
RETURNS(n ? fmi2Error : fmi2OK, fmi2GetBoolean, C, REFERENCES, fmi2Boolean v[])
RETURNS(n ? fmi2Error : fmi2OK, fmi2SetBoolean, C, REFERENCES, const fmi2Boolean v[])
RETURNS(n ? fmi2Error : fmi2OK, fmi2GetString, C, REFERENCES, fmi2String v[])
RETURNS(n ? fmi2Error : fmi2OK, fmi2SetString, C, REFERENCES, const fmi2String v[])
RETURNS(fmi2Error, fmi2GetFMUstate, C, fmi2FMUstate *state)
RETURNS(fmi2Error, fmi2SetFMUstate, C, fmi2FMUstate state)
RETURNS(fmi2Error, fmi2FreeFMUstate, C, fmi2FMUstate *state)
RETURNS(fmi2Error, fmi2SerializedFMUstateSize, C, fmi2FMUstate state, size_t *size)
RETURNS(fmi2Error, fmi2SerializeFMUstate, C, fmi2FMUstate state, fmi2Byte bytes[], size_t size)
RETURNS(fmi2Error, fmi2DeSerializeFMUstate, C, const fmi2Byte bytes[], size_t size, fmi2FMUstate *state)
RETURNS(fmi2Error, fmi2GetDirectionalDerivative, C, REFERENCES, const fmi2ValueReference known[], size_t known_count,
        const fmi2Real seed[], fmi2Real v[])
RETURNS(fmi2Error, fmi2SetRealInputDerivatives, C, REFERENCES, const fmi2Integer order[], const fmi2Real v[])
RETURNS(fmi2Error, fmi2GetRealOutputDerivatives, C, REFERENCES, const fmi2Integer order[], fmi2Real v[])
RETURNS(fmi2Error, fmi2CancelStep, C)
RETURNS(fmi2Discard, fmi2GetStatus, C, const fmi2StatusKind kind, fmi2Status *v)
RETURNS(fmi2Discard, fmi2GetRealStatus, C, const fmi2StatusKind kind, fmi2Real *v)
RETURNS(fmi2Discard, fmi2GetIntegerStatus, C, const fmi2StatusKind kind, fmi2Integer *v)
RETURNS(fmi2Discard, fmi2GetBooleanStatus, C, const fmi2StatusKind kind, fmi2Boolean *v)
RETURNS(fmi2Discard, fmi2GetStringStatus, C, const fmi2StatusKind kind, fmi2String *v)
