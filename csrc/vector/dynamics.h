/* Forces and the Langevin step. Each particle sums over its whole row: that doubles the arithmetic,
 * but nothing is scattered, and threads write only their own particles. */
#ifndef SM_VECTOR_DYNAMICS_H
#define SM_VECTOR_DYNAMICS_H

#include "maths.h"
#include "shapes.h"
#include "tasks.h"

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

/* One vector of pairs. For a Lennard-Jones mixture `size` is sigma^2 and then sigma^2 / r^2, and
 * `strength` is 24 epsilon / sigma^2; otherwise they are sigma and epsilon. */
typedef struct {
    v3 d;
    vf r2, size, strength;
} placed_pairs;

INLINE bool is_mixture(variant is) { return is.shape == SM_LENNARD_JONES && is.mixing == SM_TYPES; }

INLINE placed_pairs place_pairs(const view *v, variant is, const sm_site *self, v_records others,
                                size_t slot) {
    v3 d = separation(&v->metric, is.dim, others, broadcast_site(self));
    vf r2 = dot(is.dim, d, d);
    if (is_mixture(is))
        return (placed_pairs){d, r2, by_type(v, v->sigma2, self, others.w),
                              by_type(v, v->force, self, others.w)};
    return (placed_pairs){d, r2, pair_sigma(v, is.mixing, self, others.w, slot),
                          pair_epsilon(v, is.mixing, self, others.w, slot)};
}

INLINE placed_pairs divide_placed(const potential *u, variant is, placed_pairs pairs) {
    if (is_mixture(is)) pairs.size /= pairs.r2;
    if (is.shape == SM_TABLE) { /* r2 becomes the place in the table */
        vf scale = u->table_density / (pairs.size * pairs.size);
        pairs.r2 = table_place(u, pairs.r2 * scale);
        pairs.strength =
            v_if_less(pairs.r2, v_set(u->last_interval + 1), 2 * scale * pairs.strength, v_set(0));
    }
    return pairs;
}

INLINE void add_force(const potential *u, variant is, placed_pairs pairs, v3 *sum) {
    vf pull;
    if (is_mixture(is)) {
        vf q = pairs.size, q2 = q * q;
        pull = v_if_less(v_set(u->inverse_cutoff2), q,
                         (q2 * q2) * pairs.strength * (1 - q2 * (q + q)), v_set(0));
    } else if (is.shape == SM_TABLE) {
        vf t;
        v_records c = table_row(u, pairs.r2, &t);
        pull = pairs.strength * (c.y + t * (2 * c.z + 3 * t * c.w));
    } else {
        pair_terms terms = pair_evaluate(u, is.shape, pairs.r2, pairs.size);
        pull = pair_cut(u, is.shape, pairs.r2, pairs.size,
                        terms.r_du * (terms.inverse_r2 * pairs.strength));
    }
    sum->x += pull * pairs.d.x, sum->y += pull * pairs.d.y;
    if (is.dim == 3) sum->z += pull * pairs.d.z;
}

enum { FORCE_BLOCK = 32 };

INLINE void block_forces(const sm_particles *p, variant is, int32_t first, int32_t end,
                         v3 sums[FORCE_BLOCK]) {
    const view v = narrowed(view_of(p), is);
    const potential u = potential_of(p);
    task_list tasks;
    task_cursor cursor = {first, 0};
    while (list_tasks(&v, is.dim, v.count, NULL, end, LANES, TASK_ROOM, &cursor, &tasks)) {
        v_records others = {0};
        placed_pairs pairs = {0}, divided = {0};
        PIPELINE(
            &tasks,
            {
                prefetch_slot(&v, tasks.slot[k] + (is.dim == 2 ? 16 : 2) * v.stride);
                others = v_gather(v.sites, v.rows + tasks.slot[k]);
            },
            pairs = place_pairs(&v, is, task_site(&v, &tasks, k), others, tasks.slot[k]),
            divided = divide_placed(&u, is, pairs),
            add_force(&u, is, divided, sums + (tasks.owner[k] - first)));
    }
}

KERNEL void forces(const sm_particles *p, float kick, int32_t begin, int32_t end) {
    if (!epsilon_varies(p->model.mixing) && p->model.epsilon[0] == 0) return;
    for (int32_t first = begin; first < end; first += FORCE_BLOCK) {
        int32_t count = end - first < FORCE_BLOCK ? end - first : FORCE_BLOCK;
        v3 sums[FORCE_BLOCK];
        for (int k = 0; k < count; k++) sums[k].x = sums[k].y = sums[k].z = v_set(0);
        WITH_VARIANT(p, block_forces(p, is, first, first + count, sums));
        sm_quad *forces = p->forces + first, *velocities = p->velocities + first;
        for (int k = 0; k < count; k++) {
            quad force = v_sum4(sums[k].x, sums[k].y, sums[k].z, v_set(0)), velocity;
            memcpy(forces + k, &force, sizeof force);
            memcpy(&velocity, velocities + k, sizeof velocity);
            velocity += kick * force;
            if (kick != 0) memcpy(velocities + k, &velocity, sizeof velocity);
        }
    }
}

#endif
