/* One BAOAB step of Langevin dynamics, for unit masses. Without friction it is velocity Verlet. */
#include "engine.h"

typedef struct {
    const sm_sim *sim;
    sm_langevin langevin;
    float kick;
    bool sane[SM_MAX_THREADS], stray[SM_MAX_THREADS];
} step_job;

static void force_share(void *context, int rank, int size) {
    const step_job *job = context;
    const sm_particles *p = &job->sim->particles;
    job->sim->kernels->forces(p, job->kick, sm_team_share(p->model.n, rank, size),
                              sm_team_share(p->model.n, rank + 1, size));
}

static void drift_share(void *context, int rank, int size) {
    step_job *job = context;
    const sm_particles *p = &job->sim->particles;
    int32_t begin = sm_team_share(p->model.n, rank, size);
    int32_t end = sm_team_share(p->model.n, rank + 1, size);
    job->sane[rank] = job->sim->kernels->drift(p, &job->langevin, begin, end);
    job->stray[rank] = job->sim->kernels->any_stray(p, p->sites, begin, end);
}

sm_status sm_dynamics_step(sm_sim *sim) {
    const sm_particles *p = &sim->particles;
    double dt = sim->settings.dt, damping = exp(-sim->settings.friction * dt);
    /* No sound integration crosses most of a particle in one step. */
    double longest_step = 0.5 * fmin(p->sigma_min, p->range);
    step_job job = {.sim = sim,
                    .langevin = {sm_engine_stream(sim, SM_DRAW_NOISE, 0), (float)dt, (float)damping,
                                 (float)sqrt(sim->temperature * (1 - damping * damping)),
                                 (float)(longest_step / dt)}};
    if (!sim->forces_current) sm_team_run(sim->team, force_share, &job);
    sm_team_run(sim->team, drift_share, &job);
    bool stray = false;
    for (int rank = 0; rank < sm_team_size(sim->team); rank++) {
        if (!job.sane[rank]) return SM_BLOW_UP;
        stray |= job.stray[rank];
    }
    if (stray) SM_TRY(sm_upkeep_replace_worn(sim));
    job.kick = (float)(dt / 2);
    sm_team_run(sim->team, force_share, &job);
    sim->forces_current = true;
    return SM_OK;
}

sm_status sm_sim_forces(sm_sim *sim, double *forces) {
    const sm_particles *p = &sim->particles;
    SM_TRY(sim->status);
    if (!p->forces) return SM_BAD_ARGUMENT;
    sim->kernels->forces(p, 0, 0, p->model.n);
    for (int32_t i = 0; i < p->model.n; i++)
        for (int k = 0; k < p->box.dim; k++) forces[p->ids[i] * p->box.dim + k] = p->forces[i].v[k];
    return SM_OK;
}
