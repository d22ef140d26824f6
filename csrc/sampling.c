/* The observables of the present configuration, on the vector path. */
#include "engine.h"

typedef struct {
    const sm_sim *sim;
    bool tensor;
    sm_moments moments[SM_MAX_THREADS];
    double kinetic_energy[SM_MAX_THREADS];
} sample_job;

static void sample_share(void *context, int rank, int size) {
    sample_job *job = context;
    const sm_particles *p = &job->sim->particles;
    int32_t begin = sm_team_share(p->model.n, rank, size);
    int32_t end = sm_team_share(p->model.n, rank + 1, size);
    job->sim->kernels->moments(p, begin, end, job->tensor, job->moments + rank);
    double sum = 0;
    for (int32_t i = begin; p->velocities && i < end; i++) {
        const float *v = p->velocities[i].v;
        sum += v[0] * v[0] + v[1] * v[1] + v[2] * v[2];
    }
    job->kinetic_energy[rank] = sum / 2;
}

sm_status sm_sim_sample(sm_sim *sim, bool tensor, sm_sample *sample) {
    SM_TRY(sim->status);
    sample_job job;
    job.sim = sim, job.tensor = tensor;
    sm_upkeep_place(sim);
    sm_team_run(sim->team, sample_share, &job);
    *sample = (sm_sample){.temperature = sim->temperature,
                          .gamma = sim->gamma,
                          .volume = sm_box_volume(&sim->particles.box)};
    sm_moments *total = &sample->moments;
    for (int rank = 0; rank < sm_team_size(sim->team); rank++) {
        const sm_moments *share = job.moments + rank;
        sample->kinetic_energy += job.kinetic_energy[rank];
        total->energy += share->energy;
        total->born_trace += share->born_trace, total->shell_trace += share->shell_trace;
        for (int k = 0; k < SM_QUADRATICS; k++) total->virial[k] += share->virial[k];
        for (int k = 0; k < SM_QUARTICS; k++)
            total->born[k] += share->born[k], total->shell[k] += share->shell[k];
    }
    return isfinite(total->energy + total->born_trace + sample->kinetic_energy) ? SM_OK
                                                                                : SM_BLOW_UP;
}
