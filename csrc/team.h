/* Fork and join on pthreads. A team lives for one call into the core, so none survives a fork(). */
#ifndef SM_TEAM_H
#define SM_TEAM_H

#include <stdint.h>

#include "status.h"

enum { SM_MAX_THREADS = 64 };

typedef struct sm_team sm_team;
typedef void (*sm_task)(void *context, int rank, int size);

/* The caller is rank 0. A team of one is NULL, which the other functions accept. */
sm_status sm_team_start(int size, sm_team **team);
void sm_team_stop(sm_team *team);
int sm_team_size(const sm_team *team);

/* Returns when every member has run `task`. */
void sm_team_run(sm_team *team, sm_task task, void *context);

/* Where the share of `rank` in [0, n) begins: at a multiple of 16, or at n for rank == size. */
static inline int32_t sm_team_share(int32_t n, int rank, int size) {
    return rank == size ? n : (int32_t)((int64_t)n * rank / size) & ~15;
}

#endif
