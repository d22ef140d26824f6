/* Filling the list rows. The candidates around a cell are collected once, as Cartesian coordinates,
 * and each particle of the cell then scans them. */
#ifndef SM_VECTOR_BUILD_H
#define SM_VECTOR_BUILD_H

#include <stdlib.h>

#include "geometry.h"

typedef struct {
    float *x, *y, *z, *kind;
    int32_t *offset;
    int32_t count;
    int32_t *upper, *lower; /* the row being made */
} candidates;

/* The bounding box of a group of anchors, seen from `origin`. */
typedef struct {
    v_records origin;
    v3 centre, extent;
} bounds;

INLINE void widen(vf x, int32_t count, float *low, float *high) {
    for (int k = 0; k < LANES && k < count; k++) {
        *low = x[k] < *low ? x[k] : *low;
        *high = x[k] > *high ? x[k] : *high;
    }
}

INLINE bounds bounds_of(const metric *m, int dim, const sm_site *group, int32_t count,
                        const sm_site *origin) {
    bounds b = {.origin = broadcast_site(origin)};
    float low[3] = {INFINITY, INFINITY, INFINITY}, high[3] = {-INFINITY, -INFINITY, -INFINITY};
    if (dim == 2) return b; /* trimming the corners of a square does not pay */
    for (int32_t i = 0; i < count; i += LANES) {
        v3 d = separation(m, dim, v_consecutive(group + i), b.origin);
        widen(d.x, count - i, low, high);
        widen(d.y, count - i, low + 1, high + 1);
        widen(d.z, count - i, low + 2, high + 2);
    }
    b.centre = (v3){v_set((high[0] + low[0]) / 2), v_set((high[1] + low[1]) / 2),
                    v_set((high[2] + low[2]) / 2)};
    b.extent = (v3){high[0] - b.centre.x, high[1] - b.centre.y, high[2] - b.centre.z};
    return b;
}

INLINE void collect_candidates(const view *v, int dim, const bounds *b, float range2,
                               const sm_run *runs, int n_runs, candidates *c) {
    int32_t count = 0;
    for (int run = 0; run < n_runs; run++)
        for (int32_t j = runs[run].begin; j < runs[run].end; j += LANES) {
            v_records others = v_consecutive(v->sites + j);
            v3 d = separation(&v->metric, dim, others, b->origin);
            vi offsets = (v_lane_numbers() + j) * (int32_t)sizeof(sm_site);
            unsigned keep = v_first_bits(runs[run].end - j);
            if (dim == 2) {
                v_store(c->x + count, d.x), v_store(c->y + count, d.y);
                v_store(c->kind + count, others.w), v_store(c->offset + count, (vf)offsets);
            } else {
                v3 gap = {v_max(v_abs(d.x - b->centre.x) - b->extent.x, v_set(0)),
                          v_max(v_abs(d.y - b->centre.y) - b->extent.y, v_set(0)),
                          v_max(v_abs(d.z - b->centre.z) - b->extent.z, v_set(0))};
                keep &= v_less_bits(dot(dim, gap, gap), v_set(range2));
                v_pack(c->x + count, d.x, keep), v_pack(c->y + count, d.y, keep);
                v_pack(c->z + count, d.z, keep), v_pack(c->kind + count, others.w, keep);
                v_pack(c->offset + count, (vf)offsets, keep);
            }
            count += v_count(keep);
        }
    v_store(c->x + count, v_set(NAN)); /* fails every comparison */
    v_store(c->kind + count, v_set(0));
    c->count = count;
}

/* A pair's list range is scale sigma + skin. */
typedef struct {
    float scale, skin;
} ranges;

/* Returns the row's length. A pair goes to the half list of the particle that is lower in y, which
 * keeps those lists nearly equal in length. */
INLINE int32_t make_row(const sm_particles *p, const view *v, int dim, sm_mixing mixing,
                        const bounds *b, ranges range, const candidates *c, int32_t i) {
    const sm_site self = v->sites[i];
    const v_records site = broadcast_site(&self);
    const v3 own = separation(&v->metric, dim, site, b->origin);
    const vi own_offset = v_set_int(i * (int32_t)sizeof(sm_site));
    const candidates from = *c;
    int32_t found = 0, n_upper = 0, n_lower = 0;
    for (int32_t k = 0; k < from.count; k += LANES) {
        v3 d = {v_load(from.x + k) - own.x, v_load(from.y + k) - own.y, v_load(from.z + k) - own.z};
        vf reach = pair_sigma(v, mixing, &self, v_load(from.kind + k), 0) * range.scale + range.skin;
        unsigned near = v_less_bits(dot(dim, d, d), reach * reach);
        v_pack(from.lower + found, v_load(from.offset + k), near);
        found += v_count(near);
    }
    v_store(from.lower + found, (vf)own_offset);

    int32_t *lower = from.upper + found + LANES;
    for (int32_t k = 0; k < found; k += LANES) {
        vi offsets = (vi)v_load(from.lower + k);
        unsigned later = v_int_less_bits(own_offset, offsets), up = later;
        unsigned other = later | v_int_less_bits(offsets, own_offset);
        if (dim == 2 && !v->tight) {
            vi dy = (vi)site_difference(v_gather(v->sites, from.lower + k), site).y;
            up = v_int_less_bits(v_set_int(0), dy) | (later & ~v_int_less_bits(dy, v_set_int(0)));
        }
        v_pack(from.upper + n_upper, (vf)offsets, up);
        v_pack(lower + n_lower, (vf)offsets, other & ~up);
        n_upper += v_count(up), n_lower += v_count(other & ~up);
    }
    int32_t length = n_upper + n_lower;
    if ((size_t)length > v->stride) return length;
    for (int32_t k = 0; k < n_lower; k += LANES) v_store(from.upper + n_upper + k, v_load(lower + k));
    v_store(from.upper + length, (vf)own_offset);
    int32_t *row = p->lists.rows + (size_t)i * v->stride;
    for (int32_t k = 0; k < length; k += LANES) v_store(row + k, v_load(from.upper + k));
    p->lists.count[i] = length, p->lists.half[i] = n_upper;
    return length;
}

INLINE sm_site cell_centre(const sm_grid *grid, int32_t cell) {
    sm_site centre = {0};
    for (int k = 0; k < 3; k++) {
        centre.s[k] = (uint32_t)((cell % grid->cells[k] + 0.5) / grid->cells[k] * 0x1p32);
        cell /= grid->cells[k];
    }
    return centre;
}

INLINE int32_t build_cells(const sm_particles *p, int dim, sm_mixing mixing, int32_t first_cell,
                           int32_t end_cell, candidates *c) {
    const sm_lists *lists = &p->lists;
    view v = view_of(p);
    v.sites = p->anchors, v.metric = metric_of(&lists->margins.box);
    float widest = lists->tight ? 1e15f : (float)(p->range + lists->skin);
    ranges range = {(float)p->model.cutoff, (float)lists->skin};
    if (lists->tight || lists->margins.any_kind) range = (ranges){0, widest};
    /* Along an undivided axis, a cell's particles do not agree on which image is nearest. */
    bool singly = false;
    for (int k = 0; k < dim; k++) singly |= lists->grid.cells[k] == 1;

    int32_t longest = 0;
    for (int32_t cell = first_cell; cell < end_cell; cell++) {
        sm_run runs[SM_MAX_RUNS];
        int n_runs = sm_grid_runs_around(&lists->grid, lists->cell_start, cell, runs);
        int32_t end = lists->cell_start[cell + 1];
        for (int32_t i = lists->cell_start[cell]; i < end;) {
            int32_t group_end = singly ? i + 1 : end;
            sm_site origin = singly ? v.sites[i] : cell_centre(&lists->grid, cell);
            bounds b = bounds_of(&v.metric, dim, v.sites + i, group_end - i, &origin);
            collect_candidates(&v, dim, &b, widest * widest, runs, n_runs, c);
            for (; i < group_end; i++) {
                int32_t length = make_row(p, &v, dim, mixing, &b, range, c, i);
                longest = length > longest ? length : longest;
            }
        }
    }
    return longest;
}

KERNEL int32_t build_rows(const sm_particles *p, int32_t first_cell, int32_t end_cell) {
    size_t room = (size_t)p->lists.fullest_cell * 45; /* a cell has at most 5 x 3 x 3 around it */
    if (room > (size_t)p->model.n) room = (size_t)p->model.n;
    room = (room / SM_PAD + 3) * SM_PAD;
    float *reals = sm_allocate(4 * room, sizeof *reals);
    int32_t *indices = sm_allocate(4 * room, sizeof *indices), longest = -1;
    if (reals && indices) {
        candidates c = {.x = reals, .y = reals + room, .z = reals + 2 * room,
                        .kind = reals + 3 * room, .offset = indices, .lower = indices + room,
                        .upper = indices + 2 * room};
        WITH_LAYOUT(p, if (mixing != SM_BONDS)
                           longest = build_cells(p, dim, mixing, first_cell, end_cell, &c));
    }
    free(reals), free(indices);
    return longest;
}

KERNEL bool any_stray(const sm_particles *p, const sm_site *sites, int32_t begin, int32_t end) {
    const metric m = metric_of(&p->lists.margins.box);
    vf furthest = v_set(0);
    for (int32_t i = begin; i < end; i += LANES) {
        v3 d = separation(&m, 3, v_consecutive(sites + i), v_consecutive(p->anchors + i));
        furthest = v_max(furthest, v_first(end - i, dot(3, d, d), v_set(0)));
    }
    float leash = (float)p->lists.margins.leash;
    return v_less_bits(v_set(leash * leash), furthest) != 0;
}

#endif
