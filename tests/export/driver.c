/* Makes the calls that a file lists, on one end, and writes down what each gave.
 * END is what is driven. A packet holds its value and, for each later step, an eighth more. */
#include <stdio.h>
#include <string.h>

#include "x_controller.h"

#define BY_CLOCK 0
#define BY_TICKS 1
#define BY_STEPS 2
#define ANSWERING 3
#define WAITING 4

enum { INIT, RECEIVE, INPUT, REPORT };
typedef struct { double kind, now, stamp, value; } call;
typedef struct { double value, flag, extra; } result;

#if END <= BY_STEPS
static x_actuator actuator;

static void fill(x_real *inputs, double value)
{
    for (int i = 0; i < X_PACKET; i++) inputs[i] = (x_real)(value + i / X_INPUTS / 8.0);
}
#else
static x_controller controller;
#endif

#if END == BY_STEPS
static result make(call c)
{
    x_real packet[X_PACKET];
    fill(packet, c.value);
    if (c.kind == INIT) {
        x_actuator_init(&actuator);
        return (result){0, 0, 0};
    }
    const double input = *x_actuator_step(&actuator, c.kind == RECEIVE ? packet : NULL);
    return (result){input, x_actuator_is_failsafe(&actuator), 0};
}
#elif END <= BY_TICKS
static result make(call c)
{
    x_packet packet = {(uint16_t)c.stamp, {0}};
    x_sample sample = {packet.stamp, {0}, {0}, 0};
    fill(packet.input, c.value);
#if END == BY_CLOCK
    const uint32_t now = (uint32_t)c.now;
    if (c.kind == RECEIVE) return (result){0, x_actuator_receive(&actuator, &packet, now), 0};
#else
    const uint16_t now = (uint16_t)c.now;
    if (c.kind == RECEIVE) return (result){0, x_actuator_receive(&actuator, &packet), 0};
#endif
    if (c.kind == INPUT) {
        const double input = *x_actuator_input(&actuator, now);
        return (result){input, x_actuator_is_failsafe(&actuator), 0};
    }
    if (c.kind == INIT) x_actuator_init(&actuator, now);
    if (c.kind == REPORT) x_actuator_report(&actuator, now, &sample);
    return (result){sample.applied[0], 0, sample.age};
}
#elif END == ANSWERING
static result make(call c)
{
    const x_sample sample = {(uint16_t)c.stamp, {(x_real)c.value}, {0}, 0};
    x_packet packet = {0, {0}};
    if (c.kind == INIT) x_init(&controller);
    const bool answers = c.kind == RECEIVE && x_command(&controller, &sample, &packet);
    return (result){packet.input[0], answers, packet.stamp};
}
#else
/* `extra` is the value of the last sample that it has run on, and 0 if there was none. */
static result make(call c)
{
    static double values[65536], used;
    static uint16_t tick;
    const x_sample sample = {(uint16_t)c.stamp, {(x_real)c.value}, {0}, 0};
    x_packet packet;
    if (c.kind == INIT) x_init(&controller), used = 0;
    if (c.kind == RECEIVE) values[sample.stamp] = c.value;
    if (c.kind == INPUT) {
        tick = (uint16_t)c.now;
    } else if (c.kind != RECEIVE || !x_receive(&controller, &sample)) {
        return (result){0, 0, 0};
    }
    x_command(&controller, tick, &packet);
    if (!controller.was_blind) used = values[(uint16_t)(controller.ticks.tick - X_FIRST_AGE)];
    return (result){packet.input[0], x_is_failsafe(&controller), used};
}
#endif

int main(int count, char **paths)
{
    if (count != 3) return 2;
    FILE *calls = fopen(paths[1], "rb"), *results = fopen(paths[2], "wb");
    for (call c; fread(&c, sizeof c, 1, calls);) {
        const result r = make(c);
        fwrite(&r, sizeof r, 1, results);
    }
    return fclose(calls) || fclose(results);
}
