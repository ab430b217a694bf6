/* The smallest importer: it loads an FMU's library, feeds one input, and writes one output after each step.
 *
 * script.h names the library, the variables and the values. The doubles go to standard output as raw bytes, so the
 * Windows build needs no C library, which zig would take minutes to compile.
 */
#include "script.h"

#ifdef _WIN32
__declspec(dllimport) void *LoadLibraryA(const char *path);
__declspec(dllimport) void *GetProcAddress(void *library, const char *name);
__declspec(dllimport) void *GetStdHandle(int which);
__declspec(dllimport) int WriteFile(void *file, const void *bytes, unsigned count, unsigned *written, void *overlapped);
__declspec(dllimport) void ExitProcess(unsigned status);
#define open_library LoadLibraryA
#define find_function GetProcAddress

static int put(const void *bytes, unsigned count) {
    enum { STANDARD_OUTPUT = -11 };
    unsigned written;
    return WriteFile(GetStdHandle(STANDARD_OUTPUT), bytes, count, &written, 0);
}
#else
#include <dlfcn.h>
#include <stdio.h>
#define open_library(path) dlopen(path, RTLD_NOW)
#define find_function dlsym

static int put(const void *bytes, unsigned count) { return fwrite(bytes, count, 1, stdout) == 1; }
#endif

#define CALL(function, ...) ((function##TYPE *)find_function(library, #function))(__VA_ARGS__)

static void *library;

static void put_text(const char *text) {
    for (; *text; text++) put(text, 1);
}

#if FMI == 2
#include "fmi2FunctionTypes.h"

static void log_message(void *environment, const char *name, fmi2Status status, const char *category, const char *text,
                        ...) {
    put_text(text);
}

static void *start(void) {
    static const fmi2CallbackFunctions callbacks = {.logger = log_message};
    void *fmu = CALL(fmi2Instantiate, "played", fmi2CoSimulation, TOKEN, "", &callbacks, 0, 1);
    int failed = !fmu || CALL(fmi2SetupExperiment, fmu, 0, 0, 0, 0, 0) || CALL(fmi2EnterInitializationMode, fmu) ||
                 CALL(fmi2ExitInitializationMode, fmu);
    return failed ? 0 : fmu;
}

static int step(void *fmu, double time, double given, double *shown) {
    return CALL(fmi2SetReal, fmu, &input, 1, &given) || CALL(fmi2DoStep, fmu, time, STEP, 1) ||
           CALL(fmi2GetReal, fmu, &output, 1, shown);
}

static int finish(void *fmu) {
    int status = CALL(fmi2Terminate, fmu);
    CALL(fmi2FreeInstance, fmu);
    return status;
}
#else
#include "fmi3FunctionTypes.h"

static void log_message(void *environment, fmi3Status status, const char *category, const char *text) { put_text(text); }

static void *start(void) {
    void *fmu = CALL(fmi3InstantiateCoSimulation, "played", TOKEN, 0, 0, 1, 0, 0, 0, 0, 0, log_message, 0);
    int failed = !fmu || CALL(fmi3EnterInitializationMode, fmu, 0, 0, 0, 0, 0) || CALL(fmi3ExitInitializationMode, fmu);
    return failed ? 0 : fmu;
}

static int step(void *fmu, double time, double given, double *shown) {
    fmi3Boolean has_event, terminate, is_early;
    double reached;
    return CALL(fmi3SetFloat64, fmu, &input, 1, &given, 1) ||
           CALL(fmi3DoStep, fmu, time, STEP, 1, &has_event, &terminate, &is_early, &reached) ||
           CALL(fmi3GetFloat64, fmu, &output, 1, shown, 1);
}

static int finish(void *fmu) {
    int status = CALL(fmi3Terminate, fmu);
    CALL(fmi3FreeInstance, fmu);
    return status;
}
#endif

static int play(void) {
    library = open_library(LIBRARY);
    void *fmu = library ? start() : 0;
    if (!fmu) return 1;
    for (unsigned i = 0; i < sizeof values / sizeof *values; i++) {
        double shown;
        if (step(fmu, i * STEP, values[i], &shown) || !put(&shown, sizeof shown)) return 1;
    }
    return finish(fmu);
}

#ifdef _WIN32
/* The name under which zig looks for the entry of a program that has no C library. */
void wWinMainCRTStartup(void) { ExitProcess(play()); }
#else
int main(void) { return play(); }
#endif
