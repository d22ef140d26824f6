/* A sweep of local moves on bundles.
 *
 * A trial picks a bundle at random and tries an independent step for each member. That obeys
 * detailed balance, since members that move at once do not interact: in a small box, those of one
 * colour go first. The bundles are divided into slabs, of which every other one is active at once,
 * and those into chunks that stay in cache. Each chunk makes as many trials as it has bundles.
 * There are no walls: a particle belongs to its bundle wherever it goes. */
#include "engine.h"

enum { CHUNK_PARTICLES = 8192, LARGEST_UNDIVIDED = 16384 };

typedef struct {
    sm_sim *sim;
    int32_t slabs, chunks, parity; /* chunks per slab */
} sweep_job;

static void sweep_share(void *context, int rank, int size) {
    const sweep_job *job = context;
    const sm_sim *sim = job->sim;
    int32_t pairs = (job->slabs + 1) / 2;
    for (int32_t pair = pairs * rank / size; pair < pairs * (rank + 1) / size; pair++) {
        sm_sweep *chunk = sim->slabs.sweeps + (2 * pair + job->parity) * job->chunks;
        bool strayed = false;
        for (int32_t k = 0; k < job->chunks && !strayed; k++) {
            sim->kernels->bundle_moves(&sim->particles, chunk + k);
            strayed = chunk[k].strayed;
        }
        if (strayed && !sim->particles.bundles.slabs_apart) return;
    }
}

/* Makes the trials of one parity, unless the bundles are given up on the way. */
static sm_status sweep_one_parity(sweep_job *job, int32_t *trials_left) {
    sm_sim *sim = job->sim;
    const sm_bundles *b = &sim->particles.bundles;
    while (b->count) {
        sm_upkeep_place(sim);
        sm_team_run(b->slabs_apart ? sim->team : NULL, sweep_share, job);
        bool strayed = false;
        *trials_left = 0;
        for (int32_t k = 0; k < job->slabs * job->chunks; k++) {
            sm_sweep *chunk = sim->slabs.sweeps + k;
            *trials_left += (chunk->count - chunk->done) * b->lanes;
            if (chunk->strayed) strayed = true, chunk->strayed = false;
        }
        if (*trials_left > sim->particles.model.n) *trials_left = sim->particles.model.n;
        if (!strayed) break;
        SM_TRY(sm_upkeep_replace_within_sweep(sim, *trials_left));
    }
    return SM_OK;
}

sm_status sm_bundles_sweep(sm_sim *sim, int32_t *trials_left) {
    const sm_bundles *b = &sim->particles.bundles;
    int32_t n = sim->particles.model.n, slabs = b->grouping.slabs;
    sweep_job job = {sim, slabs, n > LARGEST_UNDIVIDED ? 1 + n / slabs / CHUNK_PARTICLES : 1, 0};
    SM_TRY(sm_slabs_reserve(&sim->slabs, slabs * job.chunks));
    for (int32_t k = 0; k < slabs * job.chunks; k++) {
        int32_t first = sm_bundles_slab_start(b, k / job.chunks), place = k % job.chunks;
        int32_t count = sm_bundles_slab_start(b, k / job.chunks + 1) - first;
        sm_sweep *chunk = sim->slabs.sweeps + k;
        *chunk = sm_sweep_start(sim, (uint32_t)k + 1);
        chunk->first = first + count * place / job.chunks;
        chunk->count = first + count * (place + 1) / job.chunks - chunk->first;
    }
    if (slabs > 1) {
        uint32_t words[4];
        sm_stream stream = sm_engine_stream(sim, SM_DRAW_SLABS, 0);
        sm_stream_draw(&stream, 0, words);
        job.parity = words[0] & 1;
        SM_TRY(sweep_one_parity(&job, trials_left));
        job.parity ^= 1;
    }
    SM_TRY(sweep_one_parity(&job, trials_left));
    for (int32_t k = 0; k < slabs * job.chunks; k++)
        sm_tuning_count(sim, SM_MOVE_LOCAL, 0, sim->slabs.sweeps[k].accepted);
    return SM_OK;
}
