/* Sums over all pairs: observables, and the energy changes of collective moves. The pairs in range
 * are packed densely first, so the potential wastes no lanes. Sums leave single precision after
 * every buffer. */
#ifndef SM_VECTOR_PAIR_SUMS_H
#define SM_VECTOR_PAIR_SUMS_H

#include "geometry.h"
#include "shapes.h"

enum { PACKED = STAGE * LANES };

typedef struct {
    /* Separations; for a displacement, x is r^2 and y its change. */
    _Alignas(64) float x[PACKED + 2 * LANES], y[PACKED + 2 * LANES], z[PACKED + 2 * LANES];
    float sigma[PACKED + 2 * LANES], epsilon[PACKED + 2 * LANES];
    int32_t count;

    int32_t particle, end, entry; /* where the next buffer starts */
    float range2;                 /* in units of sigma^2 */
} pair_buffer;

INLINE void pack_pairs_in(const sm_particles *p, int dim, sm_mixing mixing, bool displaced,
                          pair_buffer *b) {
    const view v = view_of(p);
    const float range2 = b->range2;
    int32_t count = 0, i = b->particle, entry = b->entry;
    for (const int32_t end = b->end; i < end; i++, entry = 0) {
        const sm_site *self = v.sites + i;
        const v_records site = broadcast_site(self);
        __builtin_prefetch((const void *)((uintptr_t)v.rows + 4 * (size_t)(i + 12) * v.stride));
        for (int32_t half = v.half[i]; entry < half; entry += LANES) {
            if (__builtin_expect(count >= PACKED, 0)) goto full;
            size_t slot = (size_t)i * v.stride + (size_t)entry;
            v_records others = v_gather(v.sites, v.rows + slot);
            v3 d = separation(&v.metric, dim, others, site);
            vf r2 = dot(dim, d, d), nearest = r2;
            if (displaced) {
                v_records before = site_difference(others, site);
                v_records after = site_difference(v_gather(p->spare, v.rows + slot),
                                                  broadcast_site(p->spare + i));
                vf dr2 = squared_change(dim, d, separation(&v.metric, dim, before, after));
                if (v.tight) {
                    v3 moved = separation(&v.metric, dim, after, (v_records){0});
                    dr2 = dot(dim, moved, moved) - r2;
                }
                d.x = r2, d.y = dr2, nearest = v_min(r2, r2 + dr2);
            }
            vf sigma = pair_sigma(&v, mixing, self, others.w, slot);
            unsigned keep = v_first_bits(half - entry);
            if (mixing != SM_BONDS) keep &= v_less_bits(nearest, sigma * sigma * range2);
            v_pack(b->x + count, d.x, keep), v_pack(b->y + count, d.y, keep);
            if (dim == 3 && !displaced) v_pack(b->z + count, d.z, keep);
            v_pack(b->sigma + count, sigma, keep);
            if (epsilon_varies(mixing))
                v_pack(b->epsilon + count, pair_epsilon(&v, mixing, self, others.w, slot), keep);
            count += v_count(keep);
        }
    }
full:
    b->particle = i, b->entry = entry, b->count = count;
}

INLINE void start_pairs(const sm_particles *p, int32_t begin, int32_t end, double contraction,
                        pair_buffer *b) {
    b->particle = begin, b->end = end, b->entry = 0;
    b->range2 = (float)(p->model.cutoff * p->model.cutoff * contraction * contraction);
    if (!epsilon_varies(p->model.mixing) && p->model.epsilon[0] == 0) b->particle = end;
    for (int k = 0; k < PACKED + 2 * LANES; k += LANES) {
        v_store(b->z + k, v_set(0));
        if (!epsilon_varies(p->model.mixing))
            v_store(b->epsilon + k, v_set((float)p->model.epsilon[0]));
    }
}

/* Fills the buffer, its last vector with pairs that add nothing. False when no pairs are left. */
KERNEL bool next_pairs(const sm_particles *p, bool displaced, pair_buffer *b) {
    if (b->particle >= b->end) return false;
    if (displaced) WITH_LAYOUT(p, pack_pairs_in(p, dim, mixing, true, b));
    else WITH_LAYOUT(p, pack_pairs_in(p, dim, mixing, false, b));
    v_store(b->x + b->count, v_set(1e8f)), v_store(b->y + b->count, v_set(0));
    v_store(b->z + b->count, v_set(0)), v_store(b->sigma + b->count, v_set(1e-3f));
    if (epsilon_varies(p->model.mixing)) v_store(b->epsilon + b->count, v_set(0));
    return true;
}

INLINE void add_moments(const potential *u, sm_shape shape, sm_shell shell, int dim,
                        const pair_buffer *b, sm_moments *sums) {
    const int quartics = dim == 2 ? SM_QUARTICS_2D : SM_QUARTICS;
    const float strength = (float)shell.strength, per_depth = (float)(1 / shell.depth);
    vf energy = {0}, virial[SM_QUADRATICS] = {0}, born[SM_QUARTICS] = {0};
    vf impulse[SM_QUARTICS] = {0};
    for (int32_t k = 0; k < b->count; k += LANES) {
        v3 d = {v_load(b->x + k), v_load(b->y + k), v_load(b->z + k)};
        vf r2 = dot(dim, d, d), sigma = v_load(b->sigma + k);
        vf epsilon = v_first(b->count - k, v_load(b->epsilon + k), v_set(0));
        r2 = v_first(b->count - k, r2, sigma * sigma); /* keeps idle lanes free of denormals */
        pair_terms terms = pair_evaluate(u, shape, r2, sigma);
        v3 e = {d.x * terms.inverse_r2, d.y * terms.inverse_r2, d.z * terms.inverse_r2};
        e.x = v_first(b->count - k, e.x, v_set(0));
        vf nn[SM_QUADRATICS] = {e.x * d.x, e.y * d.y, e.z * d.z, e.y * d.z, e.x * d.z, e.x * d.y};
        vf depth = (u->cutoff2 - r2 / (sigma * sigma)) * per_depth;
        vf weight = v_if_less(depth, v_set(1), epsilon * strength * (4 - 6 * depth), v_set(0));
        if (shape == SM_SPRING) weight = v_set(0);
        energy += epsilon * terms.u;
        UNROLLED for (int a = 0; a < SM_QUADRATICS; a++)
            if (dim == 3 || a < 2 || a == 5) virial[a] += epsilon * terms.r_du * nn[a];
        UNROLLED for (int a = 0; a < quartics; a++) {
            vf nnnn = nn[SM_QUARTIC_FACTORS[a][0]] * nn[SM_QUARTIC_FACTORS[a][1]];
            born[a] += epsilon * terms.born * nnnn;
            impulse[a] += weight * nnnn;
        }
    }
    sums->energy += v_sum(energy);
    UNROLLED for (int a = 0; a < SM_QUADRATICS; a++) sums->virial[a] += v_sum(virial[a]);
    UNROLLED for (int a = 0; a < quartics; a++)
        sums->born[a] += v_sum(born[a]), sums->shell[a] += v_sum(impulse[a]);
}

KERNEL void moments(const sm_particles *p, int32_t begin, int32_t end, sm_moments *result) {
    const potential u = potential_of(p);
    const sm_shell shell = sm_model_shell(&p->model);
    sm_moments sums = {0};
    pair_buffer b;
    for (start_pairs(p, begin, end, 1, &b); next_pairs(p, false, &b);)
        if (p->box.dim == 2) WITH_SHAPE(&u, add_moments(&u, shape, shell, 2, &b, &sums));
        else WITH_SHAPE(&u, add_moments(&u, shape, shell, 3, &b, &sums));
    *result = sums;
}

INLINE double strain_change(const potential *u, sm_shape shape, sm_strain strain,
                            const pair_buffer *b) {
    const float dilation = (float)strain.dilation;
    const float xy = (float)(2 * strain.shear * (1 + strain.dilation));
    const float yy = (float)(strain.shear * strain.shear * (1 + strain.dilation));
    vf sum = v_set(0);
    for (int32_t k = 0; k < b->count; k += LANES) {
        v3 d = {v_load(b->x + k), v_load(b->y + k), v_load(b->z + k)};
        vf r2 = dot(3, d, d), dr2 = dilation * r2 + d.y * (xy * d.x + yy * d.y);
        sum += v_load(b->epsilon + k) * pair_change(u, shape, r2, dr2, v_load(b->sigma + k));
    }
    return v_sum(sum);
}

KERNEL void strain_energies(const sm_particles *p, int32_t begin, int32_t end,
                            const sm_strain *strains, int count, double contraction,
                            double *changes) {
    const potential u = potential_of(p);
    double sums[SM_MAX_STRAINS] = {0};
    pair_buffer b;
    for (start_pairs(p, begin, end, contraction, &b); next_pairs(p, false, &b);)
        for (int k = 0; k < count; k++)
            WITH_SHAPE(&u, sums[k] += strain_change(&u, shape, strains[k], &b));
    for (int k = 0; k < count; k++) changes[k] = sums[k];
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
