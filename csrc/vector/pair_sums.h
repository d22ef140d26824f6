/* Sums over all pairs: observables, and the energy changes of collective moves. The pairs in range
 * are packed densely first, so the potential wastes no lanes. Sums leave single precision after
 * every buffer. */
#ifndef SM_VECTOR_PAIR_SUMS_H
#define SM_VECTOR_PAIR_SUMS_H

#include "shapes.h"
#include "tasks.h"

enum {
    PACKED_TASKS = 2048 / LANES < TASK_ROOM ? 2048 / LANES : TASK_ROOM,
    PACKED = (PACKED_TASKS + LANES + 4) * LANES
};

typedef struct {
    /* Separations; for a displacement, x is r^2 and y its change. */
    _Alignas(64) float x[PACKED], y[PACKED], z[PACKED], sigma[PACKED], epsilon[PACKED];
    int32_t count;

    task_cursor cursor;
    int32_t end;
    float range2; /* in units of sigma^2 */
} pair_buffer;

/* One vector of a half list, and which of its lanes count. */
typedef struct {
    v3 d;
    vf nearest, sigma, epsilon;
    unsigned keep;
} chosen_pairs;

INLINE chosen_pairs choose_pairs(const sm_particles *p, const view *v, variant is, bool displaced,
                                 int32_t i, v_records others, uint32_t slot) {
    const sm_site *self = v->sites + i;
    v3 d = separation(&v->metric, is.dim, others, broadcast_site(self));
    vf r2 = dot(is.dim, d, d), nearest = r2;
    if (displaced) {
        v_records before = site_difference(others, broadcast_site(self));
        v_records after =
            site_difference(v_gather(p->spare, v->rows + slot), broadcast_site(p->spare + i));
        vf dr2 = squared_change(is.dim, d, separation(&v->metric, is.dim, before, after));
        if (is.tight) {
            v3 moved = separation(&v->metric, is.dim, after, (v_records){0});
            dr2 = dot(is.dim, moved, moved) - r2;
        }
        d.x = r2, d.y = dr2, nearest = v_min(r2, r2 + dr2);
    }
    vf sigma = pair_sigma(v, is.mixing, self, others.w, slot);
    unsigned keep = v_first_bits(v->half[i] - (int32_t)(slot - (uint32_t)i * (uint32_t)v->stride));
    return (chosen_pairs){d, nearest, sigma, pair_epsilon(v, is.mixing, self, others.w, slot),
                          keep};
}

INLINE chosen_pairs within_range(variant is, float range2, chosen_pairs pairs) {
    if (is.mixing != SM_BONDS)
        pairs.keep &= v_less_bits(pairs.nearest, pairs.sigma * pairs.sigma * range2);
    return pairs;
}

INLINE int32_t pack_pairs(variant is, bool displaced, chosen_pairs pairs, float *x) {
    v_pack(x, pairs.d.x, pairs.keep);
    v_pack(x + PACKED, pairs.d.y, pairs.keep);
    if (is.dim == 3 && !displaced) v_pack(x + 2 * PACKED, pairs.d.z, pairs.keep);
    v_pack(x + 3 * PACKED, pairs.sigma, pairs.keep);
    if (epsilon_varies(is.mixing)) v_pack(x + 4 * PACKED, pairs.epsilon, pairs.keep);
    return v_count(pairs.keep);
}

INLINE void fill_buffer(const sm_particles *p, variant is, bool displaced, pair_buffer *b) {
    const view v = narrowed(view_of(p), is);
    const float range2 = b->range2;
    float *const start = (float *)b, *next = start;
    task_list tasks;
    if (list_tasks(&v, is.dim, v.half, NULL, b->end, LANES, PACKED_TASKS, &b->cursor, &tasks)) {
        v_records others = {0};
        chosen_pairs pairs = {0}, chosen = {0};
        PIPELINE(
            &tasks,
            {
                prefetch_slot(&v, tasks.slot[k] + (is.dim == 2 ? 32 : 8) * v.stride);
                others = v_gather(v.sites, v.rows + tasks.slot[k]);
            },
            pairs = choose_pairs(p, &v, is, displaced, tasks.owner[k], others, tasks.slot[k]),
            chosen = within_range(is, range2, pairs),
            next += pack_pairs(is, displaced, chosen, next));
    }
    b->count = (int32_t)(next - start);
}

INLINE void start_pairs(const sm_particles *p, int32_t begin, int32_t end, double contraction,
                        pair_buffer *b) {
    bool ideal = !epsilon_varies(p->model.mixing) && p->model.epsilon[0] == 0;
    b->cursor = (task_cursor){ideal ? end : begin, 0}, b->end = end;
    b->range2 = (float)(p->model.cutoff * p->model.cutoff * contraction * contraction);
}

/* Fills the buffer, its last vector with pairs of epsilon = 0. False when no pairs are left. */
KERNEL bool next_pairs(const sm_particles *p, bool displaced, pair_buffer *b) {
    if (b->cursor.owner >= b->end) return false;
    if (displaced) WITH_VARIANT(p, fill_buffer(p, is, true, b));
    else WITH_VARIANT(p, fill_buffer(p, is, false, b));
    if (p->box.dim == 2)
        for (int k = 0; k < b->count; k += LANES) v_store(b->z + k, v_set(0));
    if (!epsilon_varies(p->model.mixing))
        for (int k = 0; k < b->count; k += LANES)
            v_store(b->epsilon + k, v_set((float)p->model.epsilon[0]));
    v_store(b->x + b->count, v_set(1)), v_store(b->y + b->count, v_set(0));
    v_store(b->z + b->count, v_set(0)), v_store(b->sigma + b->count, v_set(1));
    v_store(b->epsilon + b->count, v_set(0));
    return true;
}

INLINE void add_moments(const potential *u, sm_shape shape, sm_shell shell, int dim, bool tensor,
                        const pair_buffer *b, sm_moments *sums) {
    const int quartics = dim == 2 ? SM_QUARTICS_2D : SM_QUARTICS;
    const float strength = (float)shell.strength, per_depth = (float)(1 / shell.depth);
    vf energy = {0}, born_trace = {0}, shell_trace = {0}, virial[SM_QUADRATICS] = {0};
    vf born[SM_QUARTICS] = {0}, impulse[SM_QUARTICS] = {0};
    for (int32_t k = 0; k < b->count; k += LANES) {
        v3 d = {v_load(b->x + k), v_load(b->y + k), v_load(b->z + k)};
        vf r2 = dot(dim, d, d), sigma = v_load(b->sigma + k), epsilon = v_load(b->epsilon + k);
        pair_terms terms = pair_evaluate(u, shape, r2, sigma);
        v3 e = {d.x * terms.inverse_r2, d.y * terms.inverse_r2, d.z * terms.inverse_r2};
        vf nn[SM_QUADRATICS] = {e.x * d.x, e.y * d.y, e.z * d.z, e.y * d.z, e.x * d.z, e.x * d.y};
        vf depth = (u->cutoff2 - r2 / (sigma * sigma)) * per_depth;
        vf weight =
            v_if_less(depth, v_set(1), epsilon * (4 * strength - 6 * strength * depth), v_set(0));
        if (shape == SM_SPRING) weight = v_set(0);
        energy += epsilon * terms.u, born_trace += epsilon * terms.born, shell_trace += weight;
        UNROLLED for (int a = 0; a < SM_QUADRATICS; a++) if (dim == 3 || a < 2 || a == 5)
            virial[a] += epsilon * terms.r_du * nn[a];
        UNROLLED for (int a = 0; a < quartics; a++) {
            vf nnnn = nn[SM_QUARTIC_FACTORS[a][0]] * nn[SM_QUARTIC_FACTORS[a][1]];
            if (tensor || sm_is_shear_quartic(a)) born[a] += epsilon * terms.born * nnnn;
            if (tensor) impulse[a] += weight * nnnn;
        }
    }
    sums->energy += v_sum(energy);
    sums->born_trace += v_sum(born_trace), sums->shell_trace += v_sum(shell_trace);
    UNROLLED for (int a = 0; a < SM_QUADRATICS; a++) sums->virial[a] += v_sum(virial[a]);
    UNROLLED for (int a = 0; a < quartics; a++) {
        if (tensor || sm_is_shear_quartic(a)) sums->born[a] += v_sum(born[a]);
        if (tensor) sums->shell[a] += v_sum(impulse[a]);
    }
}

KERNEL void moments(const sm_particles *p, int32_t begin, int32_t end, bool tensor,
                    sm_moments *result) {
    const potential u = potential_of(p);
    const sm_shell shell = sm_model_shell(&p->model);
    sm_moments sums = {0};
    pair_buffer b;
    for (start_pairs(p, begin, end, 1, &b); next_pairs(p, false, &b);)
        if (tensor) add_moments(&u, u.shape, shell, 3, true, &b, &sums);
        else if (p->box.dim == 2)
            WITH_SHAPE(&u, add_moments(&u, shape, shell, 2, false, &b, &sums));
        else WITH_SHAPE(&u, add_moments(&u, shape, shell, 3, false, &b, &sums));
    *result = sums;
}

/* The change of r^2 is dilation r^2 + xy x y + yy y^2. */
typedef struct {
    float dilation, xy, yy;
} strain_factors;

INLINE void add_strain_changes(const potential *u, sm_shape shape, const strain_factors *strains,
                               int count, const pair_buffer *b, double *totals) {
    vf sums[SM_MAX_STRAINS] = {0};
    for (int32_t k = 0; k < b->count; k += LANES) {
        v3 d = {v_load(b->x + k), v_load(b->y + k), v_load(b->z + k)};
        vf r2 = dot(3, d, d), xy = d.x * d.y, yy = d.y * d.y;
        vf sigma = v_load(b->sigma + k), epsilon = v_load(b->epsilon + k);
        UNROLLED for (int s = 0; s < count; s++) {
            vf dr2 = strains[s].dilation * r2 + strains[s].xy * xy + strains[s].yy * yy;
            sums[s] += epsilon * pair_change(u, shape, r2, dr2, sigma);
        }
    }
    for (int s = 0; s < count; s++) totals[s] += v_sum(sums[s]);
}

KERNEL void strain_energies(const sm_particles *p, int32_t begin, int32_t end,
                            const sm_strain *strains, int count, double contraction,
                            double *changes) {
    const potential u = potential_of(p);
    strain_factors factors[SM_MAX_STRAINS] = {0};
    for (int s = 0; s < count; s++) {
        double shear = strains[s].shear, scale = 1 + strains[s].dilation;
        factors[s] = (strain_factors){(float)strains[s].dilation, (float)(2 * shear * scale),
                                      (float)(shear * shear * scale)};
    }
    double sums[SM_MAX_STRAINS] = {0};
    pair_buffer b;
    for (start_pairs(p, begin, end, contraction, &b); next_pairs(p, false, &b);)
        if (count == 1) WITH_SHAPE(&u, add_strain_changes(&u, shape, factors, 1, &b, sums));
        else WITH_SHAPE(&u, add_strain_changes(&u, shape, factors, SM_MAX_STRAINS, &b, sums));
    for (int s = 0; s < count; s++) changes[s] = sums[s];
}

KERNEL double displacement_energy(const sm_particles *p, int32_t begin, int32_t end) {
    const potential u = potential_of(p);
    double total = 0;
    pair_buffer b;
    for (start_pairs(p, begin, end, 1, &b); next_pairs(p, true, &b);) {
        vf sum = v_set(0);
        WITH_SHAPE(&u, for (int32_t k = 0; k < b.count; k += LANES) sum +=
                       v_load(b.epsilon + k) * pair_change(&u, shape, v_load(b.x + k),
                                                           v_load(b.y + k), v_load(b.sigma + k)));
        total += v_sum(sum);
    }
    return total;
}

#endif
