/* Saving and restoring all that an instance remembers. A snapshot's bytes are also its serialised form.
 *
 * Checkpoints store that form, so Seal, State, HistoryHead, Piece and the order of the slots are a file format.
 */
#include "instance.h"

struct Snapshot {
    Snapshot *next;
    size_t size, capacity;
    bool was_serialized;
    unsigned char *bytes; /* the state, then each history's head and pieces */
};

/* Precedes the bytes once they leave the instance. */
typedef struct {
    uint64_t size, checksum;
} Seal;

/* Handles are looked up, never followed, so a stale or foreign one is an error and not a crash. */
static Snapshot **find_snapshot(Instance *instance, const void *handle) {
    Snapshot **link = &instance->snapshots;
    while (*link && *link != handle) link = &(*link)->next;
    if (*link) return link;
    fail(instance, "This FMU state was not made by this instance, or it has been freed.");
    return NULL;
}

/* Reuses the snapshot that the handle names, or makes one if it is null. */
static Snapshot *prepare_snapshot(Instance *instance, void **handle, size_t size) {
    if (!has_result(instance, handle)) return NULL;
    if (*handle && !find_snapshot(instance, *handle)) return NULL;
    Snapshot *snapshot = *handle ? *handle : calloc(1, sizeof *snapshot);
    if (snapshot && size > snapshot->capacity) {
        size_t capacity = size + (size - instance->state_size);
        unsigned char *bytes = realloc(snapshot->bytes, capacity);
        if (bytes) *snapshot = (Snapshot){.next = snapshot->next, .capacity = capacity, .bytes = bytes};
    }
    if (!snapshot || size > snapshot->capacity) {
        if (!*handle) free(snapshot);
        fail(instance, "There is not enough memory for an FMU state.");
        return NULL;
    }
    if (!*handle) {
        snapshot->next = instance->snapshots;
        *handle = instance->snapshots = snapshot;
    }
    snapshot->size = size;
    snapshot->was_serialized = false;
    return snapshot;
}

static bool save_snapshot(Instance *instance, void **handle) {
    const int history_count = instance->equations->transport_count;
    size_t size = instance->state_size;
    for (int i = 0; i < history_count; i++)
        size += sizeof(HistoryHead) + history_bytes(&instance->histories[i], instance->histories[i].head.count);
    Snapshot *snapshot = prepare_snapshot(instance, handle, size);
    if (!snapshot) return false;
    memcpy(snapshot->bytes, instance->state, instance->state_size);
    unsigned char *place = snapshot->bytes + instance->state_size;
    for (int i = 0; i < history_count; i++) {
        const History *history = &instance->histories[i];
        size_t length = history_bytes(history, history->head.count);
        memcpy(place, &history->head, sizeof history->head);
        if (length) memcpy(place + sizeof history->head, piece_at(history, 0), length);
        place += sizeof history->head + length;
    }
    return true;
}

static bool restore_snapshot(Instance *instance, const void *handle) {
    Snapshot **link = find_snapshot(instance, handle);
    if (!link) return false;
    memcpy(instance->state, (*link)->bytes, instance->state_size);
    instance->fresh = 0;
    /* Another release may have generated the same constants in another order. */
    if ((*link)->was_serialized && !(instance->state->needs & NEEDS_CONSTANTS)) {
        instance->state->needs |= NEEDS_CONSTANTS;
        update_constants(instance);
    }
    const unsigned char *place = (*link)->bytes + instance->state_size;
    for (int i = 0; i < instance->equations->transport_count; i++) {
        History *history = &instance->histories[i];
        HistoryHead head;
        memcpy(&head, place, sizeof head);
        history->first = history->head.count = 0;
        if (!reserve_pieces(instance, history, head.count + 2)) return false;
        history->head = head;
        memcpy(history->pieces, place + sizeof head, history_bytes(history, head.count));
        place += sizeof head + history_bytes(history, head.count);
    }
    return true;
}

static bool free_snapshot(Instance *instance, void **handle) {
    if (!handle || !*handle) return true;
    Snapshot **link = find_snapshot(instance, *handle);
    if (!link) return false;
    Snapshot *snapshot = *link;
    *link = snapshot->next;
    free(snapshot->bytes);
    free(snapshot);
    *handle = NULL;
    return true;
}

static void free_snapshots(Instance *instance) {
    while (instance->snapshots) {
        void *handle = instance->snapshots;
        free_snapshot(instance, &handle);
    }
}

/* FNV-1a over the model's layout and the bytes, so that another model's state is refused like a damaged one. */
static uint64_t checksum(const unsigned char *bytes, size_t size) {
    const uint64_t prime = 0x100000001b3u;
    uint64_t hash = 0xcbf29ce484222325u;
    const WetendEquations *equations = wetend_model.equations;
    const int counts[] = {equations->saved_count,  equations->running.size, equations->input_count,
                          equations->switch_count, equations->check_count,  equations->transport_count};
    for (const char *letter = wetend_model.layout_token; *letter; letter++) hash = (hash ^ (unsigned char)*letter) * prime;
    for (size_t i = 0; i < sizeof counts / sizeof *counts; i++) hash = (hash ^ (uint64_t)counts[i]) * prime;
    for (size_t i = 0; i < size; i++) hash = (hash ^ bytes[i]) * prime;
    return hash;
}

static bool serialized_size(Instance *instance, const void *handle, size_t *size) {
    Snapshot **link = find_snapshot(instance, handle);
    if (!link || !has_result(instance, size)) return false;
    *size = sizeof(Seal) + (*link)->size;
    return true;
}

static bool serialize_snapshot(Instance *instance, const void *handle, void *buffer, size_t size) {
    size_t needed;
    if (!serialized_size(instance, handle, &needed) || !has_result(instance, buffer)) return false;
    if (size < needed)
        return fail(instance, "The FMU state needs %lu bytes, not %lu.", (unsigned long)needed, (unsigned long)size);
    const Snapshot *snapshot = handle;
    Seal seal = {snapshot->size, checksum(snapshot->bytes, snapshot->size)};
    memcpy(buffer, &seal, sizeof seal);
    memcpy((unsigned char *)buffer + sizeof seal, snapshot->bytes, snapshot->size);
    return true;
}

static bool histories_fit(const Instance *instance, const unsigned char *bytes, size_t size) {
    size_t used = instance->state_size;
    for (int i = 0; i < instance->equations->transport_count; i++) {
        HistoryHead head;
        if (used + sizeof head > size) return false;
        memcpy(&head, bytes + used, sizeof head);
        if (head.count < 0) return false;
        used += sizeof head + history_bytes(&instance->histories[i], head.count);
    }
    return used == size;
}

static bool deserialize_snapshot(Instance *instance, const void *buffer, size_t size, void **handle) {
    Seal seal = {0};
    if (!has_array(instance, buffer, size) || !has_result(instance, handle)) return false;
    if (size >= sizeof seal) memcpy(&seal, buffer, sizeof seal);
    const unsigned char *bytes = size >= sizeof seal ? (const unsigned char *)buffer + sizeof seal : NULL;
    if (!bytes || seal.size > size - sizeof seal || seal.checksum != checksum(bytes, seal.size) ||
        !histories_fit(instance, bytes, seal.size))
        return fail(instance, "The serialised FMU state is damaged, or it belongs to another model.");
    /* Importers differ on whether the handle holds anything yet, so only one of our own is reused. */
    Snapshot *known = instance->snapshots;
    while (known && known != *handle) known = known->next;
    *handle = known;
    Snapshot *snapshot = prepare_snapshot(instance, handle, seal.size);
    if (!snapshot) return false;
    memcpy(snapshot->bytes, bytes, seal.size);
    snapshot->was_serialized = true;
    return true;
}
