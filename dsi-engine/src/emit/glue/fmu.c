
// The functions of FMI 2.0 for co-simulation.
//
// Steps lie on a grid of times from the start, whatever the communication points are. A point between
// two of them is reached by a shorter step, which counts only if an input changes there.

#include "fmi2Functions.h"

static const double $STEP_SIZE = @STEP@;

enum { $INSTANTIATED, $INITIALIZING, $STEPPING, $ENDED, $FAILED };

// All that changes, and so the state of the FMU.
typedef struct {
    int phase;
    int changed; // A value was set since the last step.
    int stale;   // The outputs do not show that yet.
    int stopped; // An event has stopped the run.
    double origin, steps; // The start time, and the number of grid times passed.
    double base_time, time;
    @REAL@ state[$STATES]; // The start values.
    $run base, now; // The run that the next step starts from, and that at the communication point.
} $progress;

typedef struct {
    fmi2CallbackLogger logger;
    fmi2CallbackAllocateMemory take;
    fmi2CallbackFreeMemory give_back;
    fmi2ComponentEnvironment environment;
    char *name;
    $progress own;
} $instance;

static fmi2Status $refuse(fmi2Component c, const char *why) {
    $instance *fmu = ($instance *)c;
    if (!fmu) return fmi2Error;
    if (fmu->logger) fmu->logger(fmu->environment, fmu->name, fmi2Error, "logStatusError", why);
    fmu->own.phase = $FAILED;
    return fmi2Error;
}

// Takes the status of a call of the run.
static fmi2Status $concluded($instance *fmu, int status) {
    switch (status) {
    case $OK: return fmi2OK;
    case $STOPPED: fmu->own.stopped = 1; return fmi2OK;
    case $INVALID_INPUT: return $refuse(fmu, "a value or a schedule is not finite, or out of its range");
    case $NOT_FINITE: return $refuse(fmu, "the model is infinite or undefined here");
    case $OUT_OF_DOMAIN: return $refuse(fmu, "the step leaves a table, or the range in which the model holds");
    case $NO_ROOT: return $refuse(fmu, "the step has no solution: the FMU needs a smaller one");
    case $NOT_CONVERGED: return $refuse(fmu, "the step has used up its iterations");
    case $CHATTER: return $refuse(fmu, "the events are too many for one step");
    default: return $refuse(fmu, "the equations do not determine the step or the start values");
    }
}

static int $is_in(fmi2Component c, int first, int last) {
    return c && first <= (($instance *)c)->own.phase && (($instance *)c)->own.phase <= last;
}

static fmi2Status $out_of_order(fmi2Component c) {
    return $refuse(c, "this function cannot be called in the present state of the FMU");
}

// Brings the outputs up to date with what has been set.
static fmi2Status $refresh($instance *fmu) {
    $progress *own = &fmu->own;
    if (!own->stale || own->phase > $STEPPING) return fmi2OK;
    own->stale = 0;
    if (own->phase == $STEPPING) return $concluded(fmu, $advance(&own->now, 0));
    return $concluded(fmu, $start(&own->now, (@REAL@)own->origin, own->state, own->now.params));
}

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }

const char *fmi2GetVersion(void) { return fmi2Version; }

fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t count, const fmi2String categories[]) {
    (void)on, (void)count, (void)categories;
    return c ? fmi2OK : fmi2Error;
}

fmi2Status fmi2Reset(fmi2Component c) {
    if (!c) return fmi2Error;
    $progress *own = &(($instance *)c)->own;
    memset(own, 0, sizeof *own);
    $copy(own->state, $GIVEN_STATE, $STATES);
    $copy(own->now.params, $GIVEN_PARAMS, $PARAMETERS);
    own->changed = own->stale = 1;
    return fmi2OK;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *functions, fmi2Boolean visible, fmi2Boolean logging) {
    (void)resources, (void)visible, (void)logging;
    if (!functions || !name) return NULL;
    if (type != fmi2CoSimulation || !guid || strcmp(guid, "@GUID@") != 0) {
        const char *why = "this FMU is for co-simulation, and for the GUID of its own description";
        if (functions->logger) functions->logger(functions->componentEnvironment, name, fmi2Error, "logStatusError", why);
        return NULL;
    }
    const int has_memory = functions->allocateMemory && functions->freeMemory;
    const fmi2CallbackAllocateMemory take = has_memory ? functions->allocateMemory : calloc;
    $instance *fmu = ($instance *)take(1, sizeof *fmu + strlen(name) + 1);
    if (!fmu) return NULL;
    fmu->logger = functions->logger;
    fmu->take = take;
    fmu->give_back = has_memory ? functions->freeMemory : free;
    fmu->environment = functions->componentEnvironment;
    fmu->name = strcpy((char *)(fmu + 1), name);
    fmi2Reset(fmu);
    return fmu;
}

void fmi2FreeInstance(fmi2Component c) {
    if (c) (($instance *)c)->give_back(c);
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start, fmi2Boolean has_stop, fmi2Real stop) {
    (void)has_tolerance, (void)tolerance, (void)has_stop, (void)stop;
    if (!$is_in(c, $INSTANTIATED, $INSTANTIATED)) return $out_of_order(c);
    $progress *own = &(($instance *)c)->own;
    own->origin = own->base_time = own->time = start;
    own->stale = 1;
    return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) {
    if (!$is_in(c, $INSTANTIATED, $INSTANTIATED)) return $out_of_order(c);
    (($instance *)c)->own.phase = $INITIALIZING;
    return fmi2OK;
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
    if (!$is_in(c, $INITIALIZING, $INITIALIZING)) return $out_of_order(c);
    if ($refresh(($instance *)c) != fmi2OK) return fmi2Error;
    (($instance *)c)->own.phase = $STEPPING;
    return fmi2OK;
}

fmi2Status fmi2Terminate(fmi2Component c) {
    if (!$is_in(c, $STEPPING, $ENDED)) return $out_of_order(c);
    (($instance *)c)->own.phase = $ENDED;
    return fmi2OK;
}

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Real values[]) {
    if (!c) return fmi2Error;
    const $progress *own = &(($instance *)c)->own;
    for (size_t k = 0; k < count; k++) {
        if (references[k] >= $STATES + $PARAMETERS + $OBSERVED) return $refuse(c, "there is no such variable");
        const int i = (int)references[k] - $STATES, is_param = i >= 0 && i < $PARAMETERS;
        if (!is_param && $refresh(($instance *)c) != fmi2OK) return fmi2Error;
        if (i < 0) values[k] = (double)own->now.state[i + $STATES];
        else values[k] = (double)(is_param ? own->now.params[i] : own->now.observed[i - $PARAMETERS]);
    }
    return fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference references[], size_t count, const fmi2Real values[]) {
    if (!$is_in(c, $INSTANTIATED, $STEPPING)) return $out_of_order(c);
    $progress *own = &(($instance *)c)->own;
    for (size_t k = 0; k < count; k++) {
        if (references[k] >= $STATES + $PARAMETERS) return $refuse(c, "this variable cannot be set");
        const int i = (int)references[k] - $STATES;
        if (i < 0 && own->phase == $STEPPING) return $refuse(c, "a state can be set only before the start");
        @REAL@ *place = i < 0 ? &own->state[i + $STATES] : &own->now.params[i];
        if (*place != (@REAL@)values[k]) own->changed = own->stale = 1;
        *place = (@REAL@)values[k];
    }
    return fmi2OK;
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real from, fmi2Real length, fmi2Boolean is_final) {
    (void)is_final;
    if (!$is_in(c, $STEPPING, $STEPPING)) return $out_of_order(c);
    $instance *fmu = ($instance *)c;
    $progress *own = &fmu->own;
    const double end = from + length;
    // Times this close are the same: an importer sums its communication steps, with their rounding.
    const double slack = 1e-7 * fmin($STEP_SIZE, length) + 8 * DBL_EPSILON * fabs(end);
    if (!(length >= 0 && end - own->origin < 1e15 * $STEP_SIZE)) return $refuse(c, "the communication step is out of range");
    if ($refresh(fmu) != fmi2OK) return fmi2Error;
    if (own->stopped) return fmi2Discard;
    if (!(fabs(from - own->time) <= 1e-3 * $STEP_SIZE + slack)) return $refuse(c, "the step must start where the last one ended");
    if (own->changed) {
        own->base = own->now;
        own->base_time = own->time;
        own->changed = 0;
    }
    int status = $OK;
    while (status == $OK && own->origin + (own->steps + 1) * $STEP_SIZE <= end + slack) {
        const double next = own->origin + (own->steps + 1) * $STEP_SIZE;
        const int is_whole = fabs(next - own->base_time - $STEP_SIZE) <= slack;
        status = $advance(&own->base, (@REAL@)(is_whole ? $STEP_SIZE : next - own->base_time));
        own->base_time = next;
        own->steps += 1;
    }
    own->now = own->base;
    if (status == $OK && end - own->base_time > slack) status = $advance(&own->now, (@REAL@)(end - own->base_time));
    own->time = status == $OK ? end : (double)own->now.t;
    if ($concluded(fmu, status) != fmi2OK) return fmi2Error;
    return own->stopped ? fmi2Discard : fmi2OK;
}

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value) {
    if (!c || kind != fmi2LastSuccessfulTime) return fmi2Discard;
    *value = (($instance *)c)->own.time;
    return fmi2OK;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value) {
    if (!c || kind != fmi2Terminated) return fmi2Discard;
    *value = (($instance *)c)->own.stopped;
    return fmi2OK;
}

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) {
    if (!c || !state) return fmi2Error;
    if (!*state) *state = (($instance *)c)->take(1, sizeof($progress));
    if (!*state) return $refuse(c, "there is no memory for the state");
    *($progress *)*state = (($instance *)c)->own;
    return fmi2OK;
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) {
    if (!c || !state) return fmi2Error;
    (($instance *)c)->own = *($progress *)state;
    return fmi2OK;
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) {
    if (!c) return fmi2Error;
    if (state && *state) (($instance *)c)->give_back(*state);
    if (state) *state = NULL;
    return fmi2OK;
}

// All variables are real.
#define $NO_VARIABLES(function, type)                                                                   \
    fmi2Status function(fmi2Component c, const fmi2ValueReference references[], size_t count, type values[]) { \
        (void)references, (void)values;                                                                 \
        return count == 0 ? fmi2OK : $refuse(c, "there is no such variable");                           \
    }
$NO_VARIABLES(fmi2GetInteger, fmi2Integer)
$NO_VARIABLES(fmi2GetBoolean, fmi2Boolean)
$NO_VARIABLES(fmi2GetString, fmi2String)
$NO_VARIABLES(fmi2SetInteger, const fmi2Integer)
$NO_VARIABLES(fmi2SetBoolean, const fmi2Boolean)
$NO_VARIABLES(fmi2SetString, const fmi2String)

// A step is never pending, and so has no such status.
#define $NO_STATUS(function, type)                                                \
    fmi2Status function(fmi2Component c, const fmi2StatusKind kind, type *value) { \
        (void)c, (void)kind, (void)value;                                         \
        return fmi2Discard;                                                       \
    }
$NO_STATUS(fmi2GetStatus, fmi2Status)
$NO_STATUS(fmi2GetIntegerStatus, fmi2Integer)
$NO_STATUS(fmi2GetStringStatus, fmi2String)

static fmi2Status $not_offered(fmi2Component c) {
    return $refuse(c, "the description of this FMU does not offer this function");
}

fmi2Status fmi2CancelStep(fmi2Component c) { return $not_offered(c); }

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate state, size_t *size) {
    return (void)state, (void)size, $not_offered(c);
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[], size_t size) {
    return (void)state, (void)bytes, (void)size, $not_offered(c);
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size, fmi2FMUstate *state) {
    return (void)state, (void)bytes, (void)size, $not_offered(c);
}

fmi2Status fmi2GetDirectionalDerivative(fmi2Component c, const fmi2ValueReference of[], size_t rows,
                                        const fmi2ValueReference by[], size_t columns, const fmi2Real seed[], fmi2Real out[]) {
    return (void)of, (void)rows, (void)by, (void)columns, (void)seed, (void)out, $not_offered(c);
}

fmi2Status fmi2SetRealInputDerivatives(fmi2Component c, const fmi2ValueReference references[], size_t count,
                                       const fmi2Integer orders[], const fmi2Real values[]) {
    return (void)references, (void)count, (void)orders, (void)values, $not_offered(c);
}

fmi2Status fmi2GetRealOutputDerivatives(fmi2Component c, const fmi2ValueReference references[], size_t count,
                                        const fmi2Integer orders[], fmi2Real values[]) {
    return (void)references, (void)count, (void)orders, (void)values, $not_offered(c);
}
