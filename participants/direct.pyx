"""Routine steps, saves and restores of a co-simulation FMU, straight through its function pointers.

It makes the same calls as `CoSimulation.step`, on the same memory. Whatever is not routine, from a changed
integer input to an event or an error, is left to that class.
"""

cimport cython
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t
from libc.string cimport memcmp, memcpy

from .front cimport Front
from .team cimport Team

import ctypes
from time import perf_counter

import numpy as np

from .drivers.co_simulation import NEVER, CoSimulation
from .fmi.native import NativeInstance

cdef enum:
    DONE = 0
    WARNING = 1
    TIMED_STEPS = 8

cdef enum Pace:  # what the next step needs
    BY_DRIVER
    ROUTINE  # the driver has nothing to add
    PLAIN  # and neither has the FMU: it is cheap, speaks FMI 2, and takes and gives only doubles

# Releasing the interpreter lock costs as much as a cheap step. But an FMU that logs from a thread of its
# own needs it released, and such a step takes longer than this.
cdef double SECONDS_OF_A_COSTLY_STEP = 3e-6
cdef double NEVER_ANNOUNCED = NEVER


cdef void *address_of(array):
    return <void *><size_t>array.ctypes.data


cdef bint is_in_place(Batch *batch) noexcept:
    return batch.count > 0 and batch.slots == NULL


@cython.final
cdef class DirectFront(Front):
    # What every step needs comes first, and so lies in few lines of the cache.
    cdef Pace pace
    cdef Promise promise  # the driver's, while we step for it
    cdef void *handle
    cdef Mark *mark
    cdef void *do_step
    cdef int64_t step_call
    cdef char *follower
    cdef char *followers_instance
    cdef Batch inputs_call, outputs_call
    cdef int fmi
    cdef Promise *drivers_promise
    cdef bint attached  # the pointers are valid
    cdef bint in_step_with_driver  # its ledger has not changed since the last save
    cdef bint has_extras, watches_inputs, timed_or_unlocked, values_stale
    cdef Batch input_derivatives, output_derivatives, announcement
    cdef Batch single_inputs, single_outputs
    cdef Batch *value_outputs
    cdef int value_batches, timed_steps
    cdef double quickest_step, saved_next_event
    cdef StepFlags *flags
    cdef double *origin
    cdef int *curve_status
    cdef GetState get_state
    cdef SetState set_state
    cdef int64_t get_state_call, set_state_call
    cdef void **saved_state
    cdef Py_ssize_t[::1] held_slots
    cdef double[::1] held_reals
    cdef list held_values, kept
    cdef dict call_names
    cdef object driver, instance
    cdef bint has_texts

    def __dealloc__(self):
        PyMem_Free(self.value_outputs)

    def end_initialization(self):
        outcome = Front.end_initialization(self)
        if isinstance(self.inner, CoSimulation) and isinstance(self.inner.instance, NativeInstance):
            self.attach()
        return outcome

    def close(self):
        self.attached = False
        self.leave_to_driver()
        Front.close(self)

    def note_follower(self, follower):
        if isinstance(follower, DirectFront):
            self.follower = <char *><void *>follower
            self.followers_instance = <char *>(<DirectFront>follower).handle

    cdef inline void fetch_follower(self) noexcept:
        """Hundreds of FMUs overflow the cache. Fetching ahead is harmless even once the follower is gone."""
        cdef char *first = self.follower + (<char *>&self.pace - <char *><void *>self)
        prefetch(self.follower + 16)
        prefetch(first)
        prefetch(first + 64)
        prefetch(first + 128)
        prefetch(first + 192)
        prefetch(self.followers_instance)
        prefetch(self.followers_instance + 64)

    cpdef hand_over(self):
        self.leave_to_driver()
        if self.attached:
            self.drivers_promise[0] = self.promise
        Front.hand_over(self)

    cpdef take_back(self):
        if self.attached:
            self.promise = self.drivers_promise[0]
        Front.take_back(self)

    cpdef int step(self, double time, double size) except -1:
        if rarely(self.pace != PLAIN or self.threaded):
            return self.step_in_full(time, size)
        return self.step_plainly(time, size)

    cdef inline int step_plainly(self, double time, double size) except -1:
        cdef int status
        cdef Mark *mark = self.mark
        if rarely(self.follower != NULL):
            self.fetch_follower()
        self.reached = time + size
        mark.time = time
        mark.count += 1
        self.move_plainly(&self.inputs_call, mark)
        mark.call = self.step_call
        status = (<Step>self.do_step)(self.handle, mark.time, size, self.may_forget())
        if rarely(<unsigned int>status > WARNING):
            return self.conclude_by_driver(status, self.reached)
        self.move_plainly(&self.outputs_call, mark)
        mark.call = 0
        return DONE

    cdef int step_in_full(self, double time, double size) except -1:
        cdef int status
        if self.pace == BY_DRIVER or (self.watches_inputs and self.held_inputs_changed()):
            return self.step_by_driver(time, size)
        if self.fmi == 3 and time + size + 1e-14 * fabs(time + size) >= self.next_event:
            return self.step_by_driver(time, size)
        self.mark.time = time
        self.mark.count += 1
        if self.inputs_call.count:
            self.send(&self.inputs_call)
        if self.has_extras:
            self.send_extras(size)
        self.mark.call = self.step_call
        if self.threaded or self.timed_or_unlocked:
            status = self.advance_unlocked(time, size)
        else:
            status = self.advance(time, size)
        if <unsigned int>status > WARNING or (self.fmi == 3 and self.is_eventful()):
            return self.conclude_by_driver(status, time + size)
        self.reached = time + size
        if self.outputs_call.count:
            self.receive(&self.outputs_call)
        if self.has_extras:
            self.receive_extras()
        self.mark.call = 0
        return DONE

    cpdef save(self):
        if self.in_step_with_driver:
            self.mark.call = self.get_state_call
            self.check(self.get_state(self.handle, self.saved_state))
            self.mark.call = 0
            self.promise.now = self.promise.after_save
        else:
            pace = self.pace
            Front.save(self)
            self.pace = pace
            self.follow_saved_state()
        self.saved_next_event = self.next_event

    cpdef restore(self):
        if self.in_step_with_driver:
            self.mark.call = self.set_state_call
            self.check(self.set_state(self.handle, self.saved_state[0]))
            self.mark.call = 0
            self.promise.now = self.promise.after_save
            self.values_stale = True
        else:
            Front.restore(self)
            self.follow_saved_state()
        self.next_event = self.saved_next_event

    cdef inline int may_forget(self) noexcept nogil:
        cdef int promised = self.promise.now
        self.promise.now = self.promise.later
        return promised

    cdef inline int advance(self, double time, double size) noexcept nogil:
        cdef int may_forget = self.may_forget()
        cdef StepFlags *flags = self.flags
        if self.fmi != 3:
            return (<Step>self.do_step)(self.handle, time, size, may_forget or self.fmi == 1)
        self.origin[0] = time
        flags.event = flags.stop = flags.early = False
        flags.reached = time + size
        return (<Step3>self.do_step)(
            self.handle, time, size, may_forget, &flags.event, &flags.stop, &flags.early, &flags.reached
        )

    cdef int advance_unlocked(self, double time, double size) except? -99:
        cdef int status
        cdef bint timed = self.timed_steps < TIMED_STEPS
        cdef double started = perf_counter() if timed else 0.0
        with nogil:
            status = self.advance(time, size)
        if timed:
            self.quickest_step = min(self.quickest_step, <double>perf_counter() - started)
            self.timed_steps += 1
            if self.timed_steps == TIMED_STEPS:
                self.timed_or_unlocked = self.quickest_step > SECONDS_OF_A_COSTLY_STEP
                self.pace = self.routine_pace()
        return status

    cdef inline bint is_eventful(self) noexcept:
        return self.flags.event or self.flags.stop or self.flags.early or self.curve_status[0] > WARNING

    cdef inline int move(self, Batch *batch) except -1:
        if self.fmi != 3:
            return self.move_plainly(batch, self.mark)
        self.mark.call = batch.call
        return self.check(
            (<MoveCounted>batch.function)(
                self.handle, batch.references, batch.count, batch.values, batch.size
            )
        )

    cdef inline int move_plainly(self, Batch *batch, Mark *mark) except -1:
        mark.call = batch.call
        return self.check((<Move>batch.function)(self.handle, batch.references, batch.count, batch.values))

    cdef inline int send(self, Batch *batch) except -1:
        cdef size_t index
        if batch.slots != NULL:
            for index in range(batch.size):
                if batch.width == 8:
                    (<double *>batch.values)[index] = self.inputs[batch.slots[index]]
                else:
                    (<float *>batch.values)[index] = <float>self.inputs[batch.slots[index]]
        return self.move(batch)

    cdef inline int receive(self, Batch *batch) except -1:
        cdef size_t index
        self.move(batch)
        if batch.slots != NULL:
            for index in range(batch.size):
                if batch.width == 8:
                    self.outputs[batch.slots[index]] = (<double *>batch.values)[index]
                else:
                    self.outputs[batch.slots[index]] = (<float *>batch.values)[index]
        return 0

    cdef int derive(self, Batch *batch) except -1:
        cdef double *values = <double *>batch.values
        self.mark.call = batch.call
        if self.fmi == 3:
            return self.check(
                (<DeriveCounted>batch.function)(
                    self.handle, batch.references, batch.count, batch.orders, values, batch.size
                )
            )
        return self.check(
            (<Derive>batch.function)(self.handle, batch.references, batch.count, batch.orders, values)
        )

    cdef int send_extras(self, double size) except -1:
        cdef Batch *batch = &self.input_derivatives
        cdef double *values = <double *>batch.values
        cdef size_t index
        cdef Py_ssize_t slot
        if self.single_inputs.count:
            self.send(&self.single_inputs)
        if batch.count:
            for index in range(batch.size):
                slot = batch.slots[index]
                if batch.count == batch.size:
                    values[index] = self.slopes[slot] + 0.5 * size * self.curvatures[slot]
                else:
                    values[index] = self.slopes[slot]
                    values[batch.size + index] = self.curvatures[slot]
            self.derive(batch)
        return 0

    cdef int receive_extras(self) except -1:
        cdef Batch *batch
        cdef size_t index
        cdef double announced
        if self.single_outputs.count:
            self.receive(&self.single_outputs)
        if self.has_texts:
            self.driver.value_outputs.receive()
        elif self.value_batches:
            for index in range(<size_t>self.value_batches):
                batch = &self.value_outputs[index]
                self.move(batch)
                if memcmp(batch.before, batch.values, batch.size * batch.width):
                    memcpy(batch.before, batch.values, batch.size * batch.width)
                    self.values_stale = True
            if self.values_stale:
                self.driver.value_outputs.show()
                self.values_stale = False
        if self.announcement.count:
            self.move(&self.announcement)
            announced = (<double *>self.announcement.values)[0]
            self.next_event = announced if announced < NEVER_ANNOUNCED else INFINITY
        batch = &self.output_derivatives
        if self.wants_slopes and batch.count:
            self.derive(batch)
            for index in range(batch.size):
                self.output_slopes[batch.slots[index]] = (<double *>batch.values)[index]
        return 0

    cdef inline int check(self, int status) except -1:
        return self.fail(status) if rarely(<unsigned int>status > WARNING) else 0

    cdef int fail(self, int status) except -1:
        name = self.call_names[self.mark.call]
        self.mark.call = 0
        self.leave_to_driver()
        self.instance.check(status, name)

    cdef bint held_inputs_changed(self) except -1:
        cdef Py_ssize_t index
        for index in range(self.held_slots.shape[0]):
            if self.inputs[self.held_slots[index]] != self.held_reals[index]:
                return True
        for index in range(len(self.held_values)):
            value, held = self.other_inputs[index], self.held_values[index]
            if value is not held and (isinstance(value, np.ndarray) or value != held):
                return True
        return False

    cdef int step_by_driver(self, double time, double size) except -1:
        cdef int outcome = Front.step(self, time, size)
        if self.attached:
            self.resume_routine()
        return outcome

    cdef int conclude_by_driver(self, int status, double end) except -1:
        self.mark.call = 0
        self.leave_to_driver()
        return self.forward(self.driver.conclude_step, self.instance.step_report(status, end), end)

    cdef inline void leave_to_driver(self) noexcept:
        self.pace, self.in_step_with_driver = BY_DRIVER, False

    cdef Pace routine_pace(self) noexcept:
        if self.fmi != 2 or self.has_extras or self.watches_inputs or self.timed_or_unlocked:
            return ROUTINE
        return PLAIN if is_in_place(&self.inputs_call) and is_in_place(&self.outputs_call) else ROUTINE

    cdef resume_routine(self):
        cdef Py_ssize_t index
        self.pace = self.routine_pace() if self.driver.is_routine() else BY_DRIVER
        self.values_stale = True
        for index in range(self.held_slots.shape[0]):
            self.held_reals[index] = self.inputs[self.held_slots[index]]
        # An array may be changed in place, so it never counts as unchanged.
        self.held_values = [None if isinstance(each, np.ndarray) else each for each in self.other_inputs]

    cdef follow_saved_state(self):
        if self.attached:
            self.saved_state = <void **><size_t>ctypes.addressof(self.driver.saved_state)
            self.get_state = <GetState>self.function("get_state", &self.get_state_call)
            self.set_state = <SetState>self.function("set_state", &self.set_state_call)
            self.in_step_with_driver = True

    cdef attach(self):
        driver = self.driver = self.inner
        instance = self.instance = driver.instance
        real_batches = driver.real_inputs.batches + driver.real_outputs.batches
        for batch in real_batches:
            if batch.signs is not None:
                return
        self.call_names, self.kept = {}, []
        self.fmi = instance.manifest.fmi
        self.handle = <void *><size_t>instance.handle.value
        self.mark = <Mark *><size_t>instance.crumb.address
        self.drivers_promise = <Promise *><size_t>ctypes.addressof(driver.promise)
        self.promise = self.drivers_promise[0]
        self.do_step = self.function("DoStep", &self.step_call)
        if self.fmi == 3:
            curve = instance.curve
            self.flags = <StepFlags *><size_t>ctypes.addressof(instance.step_flags)
            self.origin = <double *><size_t>(ctypes.addressof(curve) + type(curve).origin.offset)
            self.curve_status = <int *><size_t>(ctypes.addressof(curve) + type(curve).status.offset)
        self.plan_reals("Set", driver.real_inputs, self.inputs, &self.inputs_call, &self.single_inputs)
        self.plan_reals("Get", driver.real_outputs, self.outputs, &self.outputs_call, &self.single_outputs)
        self.plan_derivatives("SetRealInputDerivatives", driver.input_derivatives, &self.input_derivatives)
        self.plan_derivatives("output_derivatives", driver.output_derivatives, &self.output_derivatives)
        if driver.announcement:
            self.plan("Get", driver.announcement, &self.announcement)
        self.plan_values(driver.value_outputs.groups)
        self.held_slots = np.array([slot for _, slots in driver.held_reals for slot in slots], np.intp)
        self.held_reals = np.zeros(self.held_slots.shape[0])
        self.watches_inputs = bool(driver.held_reals or self.other_inputs)
        self.has_extras = bool(
            self.single_inputs.count
            or self.single_outputs.count
            or self.input_derivatives.count
            or self.output_derivatives.count
            or self.announcement.count
            or driver.value_outputs.groups
        )
        self.quickest_step = INFINITY
        self.attached = self.timed_or_unlocked = True
        self.resume_routine()

    cdef void *function(self, str name, int64_t *call) except NULL:
        call[0] = self.instance.crumb.number(self.instance.spelled(name))
        self.call_names[call[0]] = name
        return <void *><size_t>self.instance.address(name)

    cdef plan(self, str verb, group, Batch *batch):
        batch.function = self.function(verb + group.type_name, &batch.call)
        batch.references = <unsigned int *>address_of(group.references)
        batch.count, batch.size = len(group.references), len(group.values)
        if batch.count <= 2:
            memcpy(batch.few_references, batch.references, batch.count * sizeof(unsigned int))
            batch.references = batch.few_references
        batch.values, batch.width = address_of(group.values), group.values.itemsize

    cdef plan_reals(self, str verb, port, double[::1] buffer, Batch *doubles, Batch *singles):
        cdef Batch *batch
        for each in port.batches:
            batch = doubles if each.group.values.itemsize == 8 else singles
            self.plan(verb, each.group, batch)
            if batch == doubles and batch.size == <size_t>buffer.shape[0] and batch.size:
                batch.values = &buffer[0]
            else:
                batch.slots = <Py_ssize_t *>address_of(each.slots)

    cdef plan_derivatives(self, str name, derivatives, Batch *batch):
        if derivatives is not None:
            batch.function = self.function(name, &batch.call)
            batch.references = <unsigned int *>address_of(derivatives.references)
            batch.orders = <int *>address_of(derivatives.orders)
            batch.slots = <Py_ssize_t *>address_of(derivatives.slots)
            batch.count, batch.size = len(derivatives.references), len(derivatives.slots)
            batch.values = address_of(derivatives.values)

    cdef plan_values(self, list groups):
        for group in groups:
            self.has_texts |= group.values.dtype.hasobject
        if self.has_texts or not groups:
            return
        self.value_outputs = <Batch *>PyMem_Calloc(len(groups), sizeof(Batch))
        if self.value_outputs == NULL:
            raise MemoryError
        for group in groups:
            self.kept.append(group.values.copy())
            self.plan("Get", group, &self.value_outputs[self.value_batches])
            self.value_outputs[self.value_batches].before = address_of(self.kept[self.value_batches])
            self.value_batches += 1


@cython.final
cdef class DirectTeam(Team):
    """Its loop has their steps inlined."""

    cdef void **fronts
    cdef Py_ssize_t count

    @staticmethod
    def suits(participants):
        return all(isinstance(participant, DirectFront) for participant in participants)

    def __cinit__(self, list participants):
        self.count = len(participants)
        self.fronts = <void **>PyMem_Calloc(self.count, sizeof(void *))
        if self.fronts == NULL:
            raise MemoryError
        for number in range(self.count):
            self.fronts[number] = <void *>participants[number]

    def __dealloc__(self):
        PyMem_Free(self.fronts)

    cdef bint step(self, double time, double size) except -1:
        cdef void *front
        cdef int status
        cdef bint done = True
        for front in self.fronts[: self.count]:
            if rarely((<DirectFront>front).pace != PLAIN):
                status = (<DirectFront>front).step_in_full(time, size)
            else:
                status = (<DirectFront>front).step_plainly(time, size)
            if rarely(status):
                self.statuses[self.participants.index(<DirectFront>front)], done = status, False
        return done
