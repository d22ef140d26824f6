/* The part of a Langevin step that needs no neighbours. */
#ifndef SM_VECTOR_LANGEVIN_H
#define SM_VECTOR_LANGEVIN_H

#include "geometry.h"
#include "maths.h"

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

#endif
