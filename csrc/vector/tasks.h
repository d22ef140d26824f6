/* Rows of several particles, flattened into one list of vectors to work through.
 *
 * A pair's arithmetic is one dependency chain of well over 100 cycles, more than a CPU looks ahead.
 * So the hot kernels are pipelined by hand: each turn finishes task k, divides for task k + 1,
 * places the pairs of task k + 2, and fetches the neighbours of task k + 3. */
#ifndef SM_VECTOR_TASKS_H
#define SM_VECTOR_TASKS_H

#include "geometry.h"

enum { TASK_ROOM = 256, IDLE_TASKS = 3 };

typedef struct {
    uint32_t slot[TASK_ROOM + LANES + IDLE_TASKS];
    int32_t owner[TASK_ROOM + LANES + IDLE_TASKS]; /* which of the caller's sums the task adds to */
    int32_t site[TASK_ROOM + LANES + IDLE_TASKS];  /* byte offset of the row's own site */
    int count;
} task_list;

/* Where the next list is to start. */
typedef struct {
    int32_t owner, entry;
} task_cursor;

/* Lists the rows of the owners up to `end`, or about `room` tasks of them, `width` entries to a
 * task. Owner k is particle particles[k], or k itself without that array. False if there was
 * nothing left. */
INLINE bool list_tasks(const view *v, const int32_t *lengths, const int32_t *particles, int32_t end,
                       int32_t width, int room, task_cursor *cursor, task_list *tasks) {
    const int burst = width > LANES ? 1 : LANES; /* a row seldom needs two of the wide tasks */
    const vu steps = (vu)(v_lane_numbers() * width);
    int32_t owner = cursor->owner, entry = cursor->entry, count = 0;
    while (owner < end && count < room) {
        int32_t i = particles ? particles[owner] : owner, site = i * (int32_t)sizeof(sm_site);
        int32_t needed = (int32_t)((uint32_t)(lengths[i] - entry + width - 1) / (uint32_t)width);
        uint32_t slot = (uint32_t)i * (uint32_t)v->stride + (uint32_t)entry;
        if (burst == 1) {
            tasks->slot[count] = slot, tasks->owner[count] = owner, tasks->site[count] = site;
        } else {
            v_store(tasks->slot + count, (vf)(steps + slot));
            v_store(tasks->owner + count, (vf)v_set_int(owner));
            v_store(tasks->site + count, (vf)v_set_int(site));
        }
        if (__builtin_expect(needed > burst, 0)) count += burst, entry += burst * width;
        else count += needed, entry = 0, owner++;
    }
    *cursor = (task_cursor){owner, entry};
    if (!(tasks->count = count)) return false;
    for (int k = count; k < count + IDLE_TASKS; k++) {
        tasks->slot[k] = tasks->slot[count - 1];
        tasks->owner[k] = tasks->owner[count - 1], tasks->site[k] = tasks->site[count - 1];
    }
    return true;
}

INLINE const sm_site *task_site(const view *v, const task_list *tasks, int k) {
    return (const sm_site *)((const char *)v->sites + tasks->site[k]);
}

/* The four parts are statements about task `k`. Each passes its result on in variables that the
 * next part reads a whole turn later. The middle parts also run on the idle tasks at the end. */
#define FOR_TASK_(number, part)                       \
    {                                                 \
        __attribute__((unused)) const int k = number; \
        part;                                         \
    }
#define PIPELINE(tasks, fetch, place, divide, finish)                            \
    for (int turn = -IDLE_TASKS, turns = (tasks)->count; turn < turns; turn++) { \
        if (turn >= 0) FOR_TASK_(turn, finish)                                   \
        if (turn >= -1) FOR_TASK_(turn + 1, divide)                              \
        if (turn >= -2) FOR_TASK_(turn + 2, place)                               \
        if (turn + IDLE_TASKS < turns) FOR_TASK_(turn + 3, fetch)                \
    }

#endif
