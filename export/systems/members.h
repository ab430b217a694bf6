/* Runs the clocked blocks of a system, and its schedule, between the steps of its equations.
 *
 * What happens at one instant keeps the order that it has in a co-simulation: the schedule, the members that lead,
 * the `when` equations, and then the members that follow those.
 */

enum { WT_MOST_ROUNDS = 200 };

typedef enum { WT_STARTING, WT_LEADING, WT_FOLLOWING } wt_phase;

typedef struct {
    int from, to;
} wt_move;

typedef struct {
    const char *name;
    int (*initialize)(double *v, double time, const WetendHost *host);
    double (*next_event)(const double *v);
    int (*update)(double *v, double time, const WetendHost *host);
    int first_slot, size;
    int saved_slot; /* -1: it is in no loop, so it never runs twice at one instant */
    int read_count, write_count;
    int early_count;      /* so many of its reads, the first, are made before anything acts at an instant */
    const wt_move *moves; /* its reads, then its writes */
} wt_member;

typedef struct {
    double time;
    int slot;
    double value;
} wt_assignment;

typedef struct {
    int member_count, assignment_count;
    const wt_member *members; /* each after those that it depends on, as far as loops allow */
    const wt_assignment *schedule;
    int done_slot;    /* counts the assignments made; whether each member is due follows it */
    int leader_count; /* so many members, the first, act before the `when` equations */
    int lag_count;
    const wt_move *lags; /* from what is fed back to a Model, to the value that its `when` equations see first */
    int lagging_slot;    /* the equations take those values while it is set */
} wt_system;

/* Puts the member's name before what it logs. */
typedef struct {
    const WetendHost *host;
    const char *name;
} wt_speaker;

static void wt_relay(void *context, int is_error, const char *text)
{
    const wt_speaker *speaker = context;
    wt_say(speaker->host, is_error, "'%s': %s", speaker->name, text);
}

static int wt_first_read(const wt_member *member, int starting) { return starting ? 0 : member->early_count; }

static int wt_inputs_moved(const wt_member *member, const double *v, int starting)
{
    for (int i = wt_first_read(member, starting); i < member->read_count; i++) {
        double now = v[member->moves[i].from], used = v[member->moves[i].to];
        if (now != used && !(fabs(now - used) <= 1e-14 * fabs(used)) && !(isnan(now) && isnan(used))) return 1;
    }
    return 0;
}

static void wt_make_moves(const wt_move *moves, int count, double *v)
{
    for (int i = 0; i < count; i++) v[moves[i].to] = v[moves[i].from];
}

static int wt_fire(const wt_system *system, double *v, const WetendHost *host)
{
    if (system->lag_count) {
        v[system->lagging_slot] = 1;
        int failed = host->fire(host->context);
        v[system->lagging_slot] = 0;
        if (failed) return 1;
    }
    if (host->fire(host->context)) return 1;
    wt_make_moves(system->lags, system->lag_count, v);
    return 0;
}

/* Tells, in `changed`, whether the equations have new inputs. */
static int wt_run_member(const wt_member *member, double *v, double time, int starting, const WetendHost *host,
                         int *changed)
{
    wt_speaker speaker = {host, member->name};
    WetendHost relay = {.log = wt_relay, .context = &speaker};
    const wt_move *move = member->moves + member->read_count;
    for (int i = wt_first_read(member, starting); i < member->read_count; i++)
        v[member->moves[i].to] = v[member->moves[i].from];
    if ((starting ? member->initialize : member->update)(v + member->first_slot, time, &relay)) return 1;
    for (int i = 0; i < member->write_count; i++, move++) {
        *changed |= v[move->to] != v[move->from];
        v[move->to] = v[move->from];
    }
    return 0;
}

/* Where members form a loop, one is undone and run again until its inputs are those that it used. */
static int wt_settle(const wt_system *system, wt_phase phase, double *v, double time, const WetendHost *host)
{
    const int starting = phase == WT_STARTING, first = phase == WT_FOLLOWING ? system->leader_count : 0;
    const int end = phase == WT_LEADING ? system->leader_count : system->member_count;
    const double *due = v + system->done_slot + 1;
    for (int round = 0; round < WT_MOST_ROUNDS; round++) {
        int ran = 0;
        for (int m = first; m < end; m++) {
            const wt_member *member = &system->members[m];
            double *record = v + member->first_slot;
            int changed = 0;
            if (!due[m]) continue;
            if (round > 0 && !((starting || member->saved_slot >= 0) && wt_inputs_moved(member, v, starting))) continue;
            for (int i = 0; i < member->size && !starting && member->saved_slot >= 0; i++) {
                if (round == 0) v[member->saved_slot + i] = record[i];
                else record[i] = v[member->saved_slot + i];
            }
            if (wt_run_member(member, v, time, starting, host, &changed)) return 1;
            if (changed && (phase == WT_FOLLOWING ? wt_fire(system, v, host) : host->refresh(host->context))) return 1;
            ran = 1;
        }
        if (!ran) return 0;
    }
    return wt_say(host, 1, "The components that form a loop do not agree after %d rounds. "
                           "Put a delay of one sample into the loop.", WT_MOST_ROUNDS);
}

static int wt_system_initialize(const wt_system *system, double *v, double time, const WetendHost *host)
{
    v[system->done_slot] = 0;
    for (int m = 0; m < system->member_count; m++) v[system->done_slot + 1 + m] = 1;
    return wt_settle(system, WT_STARTING, v, time, host);
}

static double wt_system_next_event(const wt_system *system, const double *v)
{
    int done = (int)v[system->done_slot];
    double next = done < system->assignment_count ? system->schedule[done].time : HUGE_VAL;
    for (int m = 0; m < system->member_count; m++)
        next = fmin(next, system->members[m].next_event(v + system->members[m].first_slot));
    return next;
}

static inline void wt_system_arrive(const wt_system *system, double *v)
{
    for (int m = 0; m < system->member_count; m++)
        wt_make_moves(system->members[m].moves, system->members[m].early_count, v);
    wt_make_moves(system->lags, system->lag_count, v);
}

static int wt_system_update(const wt_system *system, double *v, double time, const WetendHost *host)
{
    int done = (int)v[system->done_slot];
    for (; done < system->assignment_count && wt_is_due(system->schedule[done].time, time); done++)
        v[system->schedule[done].slot] = system->schedule[done].value;
    if (done > v[system->done_slot] && host->retune(host->context)) return 1;
    v[system->done_slot] = done;
    for (int m = 0; m < system->member_count; m++) {
        const wt_member *member = &system->members[m];
        v[system->done_slot + 1 + m] = wt_is_due(member->next_event(v + member->first_slot), time);
    }
    return wt_settle(system, WT_LEADING, v, time, host) || wt_fire(system, v, host) ||
           wt_settle(system, WT_FOLLOWING, v, time, host);
}
