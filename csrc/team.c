#define _POSIX_C_SOURCE 200809L
#include "team.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>

typedef struct {
    sm_team *team;
    pthread_t thread;
    int rank;
} member;

struct sm_team {
    _Alignas(128) atomic_uint issued;
    sm_task task; /* NULL tells the members to leave */
    void *context;
    int size;
    _Alignas(128) atomic_uint finished;
    _Alignas(128) member members[SM_MAX_THREADS];
};

/* Tasks last microseconds, too short to sleep between. Yielding keeps a crowded machine moving. */
static void wait_for(atomic_uint *counter, unsigned value) {
    for (unsigned spins = 0; atomic_load_explicit(counter, memory_order_acquire) != value;
         spins++) {
#ifdef __x86_64__
        __builtin_ia32_pause(); /* leaves the core to its other hardware thread */
#endif
        if (spins > 2000) sched_yield();
    }
}

static void *serve(void *argument) {
    const member *self = argument;
    sm_team *team = self->team;
    for (unsigned turn = 1;; turn++) {
        wait_for(&team->issued, turn);
        if (!team->task) return NULL;
        team->task(team->context, self->rank, team->size);
        atomic_fetch_add_explicit(&team->finished, 1, memory_order_release);
    }
}

sm_status sm_team_start(int size, sm_team **started) {
    *started = NULL;
    if (size < 1 || size > SM_MAX_THREADS) return SM_BAD_ARGUMENT;
    if (size == 1) return SM_OK;
    sm_team *team = aligned_alloc(_Alignof(sm_team), sizeof *team);
    if (!team) return SM_NO_MEMORY;
    atomic_init(&team->issued, 0);
    atomic_init(&team->finished, 0);
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes)) return free(team), SM_NO_THREADS;
    pthread_attr_setstacksize(&attributes, 1 << 20); /* musl's default is too small for kernels */
    for (team->size = 1; team->size < size; team->size++) {
        member *next = &team->members[team->size];
        next->team = team, next->rank = team->size;
        if (pthread_create(&next->thread, &attributes, serve, next)) break;
    }
    pthread_attr_destroy(&attributes);
    if (team->size < size) return sm_team_stop(team), SM_NO_THREADS;
    *started = team;
    return SM_OK;
}

void sm_team_stop(sm_team *team) {
    if (!team) return;
    team->task = NULL;
    atomic_fetch_add_explicit(&team->issued, 1, memory_order_release);
    for (int rank = 1; rank < team->size; rank++) pthread_join(team->members[rank].thread, NULL);
    free(team);
}

int sm_team_size(const sm_team *team) { return team ? team->size : 1; }

void sm_team_run(sm_team *team, sm_task task, void *context) {
    if (!team) {
        task(context, 0, 1);
        return;
    }
    team->task = task, team->context = context;
    unsigned turn = atomic_fetch_add_explicit(&team->issued, 1, memory_order_release) + 1;
    task(context, 0, team->size);
    wait_for(&team->finished, turn * (unsigned)(team->size - 1));
}
