/* Forces and the Langevin step. Each particle sums over its whole row: that doubles the arithmetic,
 * but nothing is scattered, and threads write only their own particles. */
#ifndef SM_VECTOR_DYNAMICS_H
#define SM_VECTOR_DYNAMICS_H

#include "geometry.h"
#include "maths.h"
#include "shapes.h"

/* A vector holds LANES / 4 whole records here, so nothing needs transposing. */
KERNEL bool drift(const sm_particles *p, const sm_langevin *step, int32_t begin, int32_t end) {
    const metric m = inverse_metric_of(&p->box);
    const float half_dt = step->dt / 2, scale = step->noise_scale, damping = step->damping;
    const bool deep = p->box.dim == 3;
    const vf diagonal = half_dt * v_repeat(m.xx[0], m.yy[0], deep ? m.zz[0] : 0, 0);
    const vf from_next = half_dt * v_repeat(m.yx[0], m.zy[0], 0, 0);
    const vf from_last = half_dt * v_repeat(m.zx[0], 0, 0, 0);
    const vf noise = v_repeat(scale, scale, deep ? scale : 0, 0), limit = v_set(step->speed_limit);
    unsigned sane = v_first_bits(LANES);
    for (int32_t block = begin; block < end; block += LANES) {
        vf normals[4] = {0};
        if (scale != 0) v_draw_normals(&step->noise, (uint32_t)block, normals);
        UNROLLED for (int k = 0; k < 4; k++) {
            int32_t i = block + k * (LANES / 4);
            vf kicked = v_load(p->velocities + i) + half_dt * v_load(p->forces + i);
            vf mixed = damping * kicked + v_first(4 * (end - i), noise * normals[k], v_set(0));
            sane &= v_less_bits(v_abs(kicked), limit);
            vf sum = kicked + mixed, next = v_rotate(sum);
            vi shift = v_round(diagonal * sum + from_next * next + from_last * v_rotate(next));
            v_store(p->velocities + i, mixed);
            v_store(p->sites + i, (vf)((vu)v_load(p->sites + i) + (vu)shift));
        }
    }
    return sane == v_first_bits(LANES);
}

enum { FORCE_BLOCK = 16 };

typedef struct {
    potential potential;
    v3 d[STAGE];
    vf r2[STAGE], sigma[STAGE], epsilon[STAGE];
    int owner[STAGE];
    v3 sums[FORCE_BLOCK];
} force_work;

KERNEL void add_forces(force_work *work, int count) {
    const potential u = work->potential;
    WITH_SHAPE(&u, for (int k = 0; k < count; k++) {
        pair_terms terms = pair_evaluate(&u, shape, work->r2[k], work->sigma[k]);
        vf pull = pair_cut(&u, shape, work->r2[k], work->sigma[k],
                           terms.r_du * (terms.inverse_r2 * work->epsilon[k]));
        v3 *sum = work->sums + work->owner[k];
        sum->x += pull * work->d[k].x, sum->y += pull * work->d[k].y, sum->z += pull * work->d[k].z;
    });
}

INLINE void block_forces(const view *v, int dim, sm_mixing mixing, int32_t first, int count,
                         force_work *work) {
    int filled = 0;
    for (int owner = 0; owner < count; owner++) {
        int32_t i = first + owner;
        const sm_site *self = v->sites + i;
        const v_records site = broadcast_site(self);
        work->sums[owner] = (v3){0};
        size_t slot = (size_t)i * v->stride, row_end = slot + (size_t)v->count[i];
        for (; slot < row_end; slot += LANES) {
            __builtin_prefetch((const void *)((uintptr_t)v->rows + 4 * (slot + 3 * v->stride)));
            v_records others = v_gather(v->sites, v->rows + slot);
            v3 d = separation(&v->metric, dim, others, site);
            work->d[filled] = d;
            work->r2[filled] = without_padding(dot(dim, d, d), v->rows + slot, i);
            work->sigma[filled] = pair_sigma(v, mixing, self, others.w, slot);
            work->epsilon[filled] = pair_epsilon(v, mixing, self, others.w, slot);
            work->owner[filled] = owner;
            if (__builtin_expect(++filled == STAGE, 0)) add_forces(work, filled), filled = 0;
        }
    }
    add_forces(work, filled);
}

KERNEL void forces(const sm_particles *p, float kick, int32_t begin, int32_t end) {
    const view v = view_of(p);
    force_work work;
    work.potential = potential_of(p);
    for (int32_t first = begin; first < end; first += FORCE_BLOCK) {
        int count = end - first < FORCE_BLOCK ? end - first : FORCE_BLOCK;
        WITH_LAYOUT(p, block_forces(&v, dim, mixing, first, count, &work));
        for (int k = 0; k < count; k++) {
            quad force = v_sum4(work.sums[k].x, work.sums[k].y, work.sums[k].z, v_set(0)), velocity;
            memcpy(p->forces + first + k, &force, sizeof force);
            if (kick == 0) continue;
            memcpy(&velocity, p->velocities + first + k, sizeof velocity);
            velocity += kick * force;
            memcpy(p->velocities + first + k, &velocity, sizeof velocity);
        }
    }
}

#endif
