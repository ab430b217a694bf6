/* The fault that a test FMU has is written in its GUID, such as "crash DoStep 0.5", so one binary has all. */
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#define NAP() _sleep(1000)
#else
#include <unistd.h>
#define NAP() sleep(1)
#define EXPORT __attribute__((visibility("default")))
#endif

enum { OK, WARNING, DISCARD, ERROR, FATAL };

typedef struct {
    char kind[32], call[48];
    double from;
} Fault;

static Fault read_fault(const char *guid) {
    Fault fault = {"", "", 0};
    sscanf(guid, "%31s %47s %lf", fault.kind, fault.call, &fault.from);
    return fault;
}

static int has(const Fault *fault, const char *kind) { return !strcmp(fault->kind, kind); }

static int strikes(const Fault *fault, const char *call, double time) {
    return !strcmp(fault->call, call) && time >= fault->from - 1e-12;
}

/* Returns only for the faults that are a status. */
static int misbehave(const Fault *fault) {
    if (has(fault, "crash")) raise(SIGSEGV);
    if (has(fault, "abort")) abort();
    if (has(fault, "exit")) exit(3);
    if (has(fault, "quit")) exit(0);
    if (has(fault, "deaf")) signal(SIGINT, SIG_IGN), signal(SIGTERM, SIG_IGN);
    if (has(fault, "hang") || has(fault, "deaf")) {
        const char *path = getenv("HANG_BEACON"); /* a file that tells a test that the hang has begun */
        if (path) fclose(fopen(path, "w"));
        for (;;) NAP();
    }
    if (has(fault, "discard") || has(fault, "stop")) return DISCARD;
    return has(fault, "fatal") ? FATAL : has(fault, "error") ? ERROR : WARNING;
}

static int first_byte(const char *folder, const char *file) {
    char path[4096];
    snprintf(path, sizeof path, "%s%s", folder, file);
    FILE *stream = fopen(path, "r");
    if (!stream) return -1;
    int byte = fgetc(stream);
    fclose(stream);
    return byte;
}
