/* The functions of FMI 3.0 for types and features that our FMUs do not have. It is the end of fmi3.c. */
#ifdef __GNUC__
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-parameter"
#endif

#define REFERENCES const fmi3ValueReference vr[], size_t count

#define DEFINE_ABSENT(function, call, type, ...) \
    fmi3Status function(fmi3Instance c, REFERENCES, __VA_ARGS__) { \
        return STATUS(MAY_CALL(c, call) && has_no_references(c, count, type)); \
    }

#define DEFINE_ABSENT_TYPE(Type) \
    DEFINE_ABSENT(fmi3Get##Type, CALL_GET, #Type, fmi3##Type values[], size_t value_count) \
    DEFINE_ABSENT(fmi3Set##Type, CALL_SET, #Type, const fmi3##Type values[], size_t value_count)

DEFINE_ABSENT_TYPE(Float32)
DEFINE_ABSENT_TYPE(Int8)
DEFINE_ABSENT_TYPE(UInt8)
DEFINE_ABSENT_TYPE(Int16)
DEFINE_ABSENT_TYPE(UInt16)
DEFINE_ABSENT_TYPE(UInt32)
DEFINE_ABSENT_TYPE(Int64)
DEFINE_ABSENT_TYPE(UInt64)
DEFINE_ABSENT_TYPE(String)
DEFINE_ABSENT(fmi3GetBinary, CALL_GET, "Binary", size_t sizes[], fmi3Binary values[], size_t value_count)
DEFINE_ABSENT(fmi3SetBinary, CALL_SET, "Binary", const size_t sizes[], const fmi3Binary values[], size_t value_count)
DEFINE_ABSENT(fmi3GetClock, CALL_GET, "Clock", fmi3Clock values[])
DEFINE_ABSENT(fmi3SetClock, CALL_SET, "Clock", const fmi3Clock values[])
DEFINE_ABSENT(fmi3GetIntervalDecimal, CALL_GET, "Clock", fmi3Float64 intervals[], fmi3IntervalQualifier qualifiers[])
DEFINE_ABSENT(fmi3GetIntervalFraction, CALL_GET, "Clock", fmi3UInt64 counters[], fmi3UInt64 resolutions[],
              fmi3IntervalQualifier qualifiers[])
DEFINE_ABSENT(fmi3GetShiftDecimal, CALL_GET, "Clock", fmi3Float64 shifts[])
DEFINE_ABSENT(fmi3GetShiftFraction, CALL_GET, "Clock", fmi3UInt64 counters[], fmi3UInt64 resolutions[])
DEFINE_ABSENT(fmi3SetIntervalDecimal, CALL_SET, "Clock", const fmi3Float64 intervals[])
DEFINE_ABSENT(fmi3SetIntervalFraction, CALL_SET, "Clock", const fmi3UInt64 counters[], const fmi3UInt64 resolutions[])
DEFINE_ABSENT(fmi3SetShiftDecimal, CALL_SET, "Clock", const fmi3Float64 shifts[])
DEFINE_ABSENT(fmi3SetShiftFraction, CALL_SET, "Clock", const fmi3UInt64 counters[], const fmi3UInt64 resolutions[])

#define DEFINE_UNSUPPORTED(function, ...) \
    fmi3Status function(__VA_ARGS__) { return STATUS(refuse_unsupported(c, __func__)); }

DEFINE_UNSUPPORTED(fmi3GetNumberOfVariableDependencies, fmi3Instance c, fmi3ValueReference vr, size_t *count)
DEFINE_UNSUPPORTED(fmi3GetVariableDependencies, fmi3Instance c, fmi3ValueReference dependent,
                   size_t dependent_elements[], fmi3ValueReference independents[], size_t independent_elements[],
                   fmi3DependencyKind kinds[], size_t count)
DEFINE_UNSUPPORTED(fmi3GetAdjointDerivative, fmi3Instance c, REFERENCES, const fmi3ValueReference knowns[],
                   size_t known_count, const fmi3Float64 seeds[], size_t seed_count, fmi3Float64 derivatives[],
                   size_t derivative_count)
DEFINE_UNSUPPORTED(fmi3EnterConfigurationMode, fmi3Instance c)
DEFINE_UNSUPPORTED(fmi3ExitConfigurationMode, fmi3Instance c)
DEFINE_UNSUPPORTED(fmi3ActivateModelPartition, fmi3Instance c, fmi3ValueReference clock, fmi3Float64 time)

/* The standard has an FMU without `providesEvaluateDiscreteStates` ignore this call. */
fmi3Status fmi3EvaluateDiscreteStates(fmi3Instance c) { return STATUS(MAY_CALL(c, CALL_AT_EVENT)); }

fmi3Instance fmi3InstantiateScheduledExecution(fmi3String name, fmi3String token, fmi3String resources,
                                               fmi3Boolean visible, fmi3Boolean logging,
                                               fmi3InstanceEnvironment environment, fmi3LogMessageCallback logger,
                                               fmi3ClockUpdateCallback update, fmi3LockPreemptionCallback lock,
                                               fmi3UnlockPreemptionCallback unlock) {
    if (logging && logger) logger(environment, fmi3Error, "logStatusError", "Scheduled Execution is not supported.");
    return NULL;
}

#ifdef __GNUC__
#pragma GCC diagnostic pop
#endif
