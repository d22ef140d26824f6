/* Sums over all pairs: observables, and the energy changes of collective moves. Sums leave single precision after every buffer. */
#ifndef SM_VECTOR_PAIR_SUMS_H
#define SM_VECTOR_PAIR_SUMS_H

#include "pair_buffer.h"
#include "shapes.h"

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

/* For Lennard-Jones, with p = (sigma / r)^6: a dilation multiplies p by a constant, so one division
 * serves the shear, the dilation and both. Each change of p has its strain as a factor. */
INLINE void add_lennard_jones_changes(const potential *u, int dim, strain_factors shear, float gain,
                                      const pair_buffer *b, double totals[SM_MAX_STRAINS]) {
    const float least = u->inverse_cutoff2 * u->inverse_cutoff2 * u->inverse_cutoff2;
    vf sums[SM_MAX_STRAINS] = {0};
    for (int32_t k = 0; k < b->count; k += LANES) {
        v3 d = {v_load(b->x + k), v_load(b->y + k), v_load(b->z + k)};
        vf r2 = dot(dim, d, d), dr2 = d.y * (shear.xy * d.x + shear.yy * d.y);
        vf sigma = v_load(b->sigma + k), epsilon = v_load(b->epsilon + k);
        vf both = 1 / (r2 * (r2 + dr2)), q = sigma * sigma * (r2 + dr2) * both, p = q * q * q;
        vf z = dr2 * r2 * both, sheared = p * z * (z * (3 - z) - 3);
        vf changes[] = {sheared, gain * p, sheared + gain * (p + sheared)};
        /* The potential is shifted, so clamping p applies the cutoff. */
        vf room = least - p, lift = v_max(room, v_set(0)), slope = 2 * (p + lift) - 1;
        UNROLLED for (int s = 0; s < SM_MAX_STRAINS; s++) {
            vf change = v_max(changes[s], room) - lift;
            sums[s] += epsilon * change * (slope + change);
        }
    }
    for (int s = 0; s < SM_MAX_STRAINS; s++) totals[s] += 4 * v_sum(sums[s]);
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
    const float gain = (float)expm1(-3 * log1p(strains[count - 1].dilation));
    double sums[SM_MAX_STRAINS] = {0};
    pair_buffer b;
    for (start_pairs(p, begin, end, contraction, &b); next_pairs(p, false, &b);)
        if (count == SM_MAX_STRAINS && u.shape == SM_LENNARD_JONES && p->box.dim == 2)
            add_lennard_jones_changes(&u, 2, factors[0], gain, &b, sums);
        else if (count == SM_MAX_STRAINS && u.shape == SM_LENNARD_JONES)
            add_lennard_jones_changes(&u, 3, factors[0], gain, &b, sums);
        else if (count == 1) WITH_SHAPE(&u, add_strain_changes(&u, shape, factors, 1, &b, sums));
        else add_strain_changes(&u, u.shape, factors, SM_MAX_STRAINS, &b, sums);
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
