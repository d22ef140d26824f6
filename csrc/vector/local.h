/* Single-particle Metropolis moves.
 *
 * Trials are evaluated in batches, all against the positions at the start of the batch, and then
 * decided in order. A trial near an earlier accepted one is evaluated again, so the chain is
 * exactly the one that deciding one trial at a time gives. */
#ifndef SM_VECTOR_LOCAL_H
#define SM_VECTOR_LOCAL_H

#include "geometry.h"
#include "maths.h"
#include "shapes.h"

enum { BATCH = 16 };

typedef struct {
    _Alignas(64) int32_t particle[BATCH];
    int32_t shift[3][BATCH];
    float step[3][BATCH];   /* the shift as a length */
    float threshold[BATCH]; /* accept below this change of energy */
} trials;

typedef struct {
    view view;
    potential potential;
    vf r2[STAGE], dr2[STAGE], sigma[STAGE], epsilon[STAGE];
    int owner[STAGE];
    vf sums[BATCH];
} local_work;

INLINE void set_shifts(trials *batch, int first, const metric *m, int dim, vi x, vi y, vi z) {
    v3 step = transform(m, dim, (v3){v_float(x), v_float(y), v_float(z)});
    v_store(batch->shift[0] + first, (vf)x), v_store(batch->step[0] + first, step.x);
    v_store(batch->shift[1] + first, (vf)y), v_store(batch->step[1] + first, step.y);
    v_store(batch->shift[2] + first, (vf)z), v_store(batch->step[2] + first, step.z);
}

/* Uniform in the unit disc or ball, and exactly as likely as its opposite. */
INLINE v3 draw_step(const sm_sweep *sweep, int dim, uint32_t index, const vu words[4]) {
    vf sine, cosine;
    v_sincos(words[2], &sine, &cosine);
    if (dim == 2) {
        vf radius = v_sqrt(v_uniform(words[3]));
        return (v3){radius * cosine, radius * sine, v_set(0)};
    }
    vu more[4];
    v_draw(&sweep->radii, index, more);
    vf radius = v_max(v_uniform(more[0]), v_max(v_uniform(more[1]), v_uniform(more[2])));
    vf height = v_uniform(words[3]), ring = radius * v_sqrt(1 - height * height);
    return (v3){ring * cosine, ring * sine, (vf)((vu)(radius * height) ^ words[3] << 31)};
}

INLINE void propose(const view *v, const metric *inverse, int dim, const sm_sweep *sweep,
                    int32_t first, trials *batch) {
    uint32_t picks[BATCH];
    for (int k = 0; k < BATCH; k += LANES) {
        vu words[4];
        v_draw(&sweep->directions, (uint32_t)(first + k), words);
        v_store(picks + k, (vf)words[0]);
        v_store(batch->threshold + k, -sweep->temperature * v_log(v_uniform(words[1])));
        v3 s = transform(inverse, dim, draw_step(sweep, dim, (uint32_t)(first + k), words));
        set_shifts(batch, k, &v->metric, dim, v_round(s.x * sweep->step),
                   v_round(s.y * sweep->step), v_round(s.z * sweep->step));
    }
    for (int k = 0; k < BATCH; k++) batch->particle[k] = sm_scale_fraction(picks[k], sweep->count);
    if (sweep->members)
        for (int k = 0; k < BATCH; k++) batch->particle[k] = sweep->members[batch->particle[k]];
}

INLINE void prefetch_particle(const view *v, int dim, int32_t i) {
    const int32_t *row = v->rows + (size_t)i * v->stride;
    const int lines = dim == 2 ? 2 : 6;
    UNROLLED for (int line = 0; line < lines; line++)
        __builtin_prefetch((const void *)((uintptr_t)row + 64 * (uintptr_t)line));
    __builtin_prefetch(v->sites + i);
    __builtin_prefetch(v->count + i);
}

KERNEL void add_changes(local_work *work, int count, bool scaled) {
    const potential u = work->potential;
    WITH_SHAPE(&u, for (int k = 0; k < count; k++) {
        vf change = pair_change(&u, shape, work->r2[k], work->dr2[k], work->sigma[k]);
        work->sums[work->owner[k]] += scaled ? change * work->epsilon[k] : change;
    });
}

/* Leaves the lanes of each trial's change of energy in work->sums, but for a common epsilon. */
INLINE void evaluate_in(local_work *work, int dim, sm_mixing mixing, const trials *batch, int first,
                        int end, const trials *next) {
    const view v = work->view;
    int filled = 0;
    for (int trial = first; trial < end; trial++) {
        prefetch_particle(&v, dim, next->particle[trial]);
        int32_t i = batch->particle[trial];
        const sm_site *self = v.sites + i;
        v_records site = broadcast_site(self);
        v3 step = {v_set(batch->step[0][trial]), v_set(batch->step[1][trial]),
                   v_set(batch->step[2][trial])};
        work->sums[trial] = v_set(0);
        size_t slot = (size_t)i * v.stride, row_end = slot + (size_t)v.count[i];
        for (; slot < row_end; slot += LANES) {
            v_records others = v_gather(v.sites, v.rows + slot);
            v3 d = separation(&v.metric, dim, others, site);
            vf r2 = dot(dim, d, d), dr2 = squared_change(dim, d, step);
            if (__builtin_expect(v.tight, 0)) {
                sm_site moved = *self;
                for (int k = 0; k < dim; k++) moved.s[k] += (uint32_t)batch->shift[k][trial];
                d = separation(&v.metric, dim, others, broadcast_site(&moved));
                dr2 = dot(dim, d, d) - r2;
            }
            work->r2[filled] = without_padding(r2, v.rows + slot, i);
            work->dr2[filled] = dr2;
            work->sigma[filled] = pair_sigma(&v, mixing, self, others.w, slot);
            if (epsilon_varies(mixing))
                work->epsilon[filled] = pair_epsilon(&v, mixing, self, others.w, slot);
            work->owner[filled] = trial;
            if (__builtin_expect(++filled == STAGE, 0))
                add_changes(work, filled, epsilon_varies(mixing)), filled = 0;
        }
    }
    add_changes(work, filled, epsilon_varies(mixing));
}

KERNEL void evaluate(const sm_particles *p, local_work *work, const trials *batch, int first,
                     int end, const trials *next) {
    WITH_LAYOUT(p, evaluate_in(work, dim, mixing, batch, first, end, next));
}

INLINE float common_epsilon(const sm_particles *p) {
    return epsilon_varies(p->model.mixing) ? 1 : (float)p->model.epsilon[0];
}

/* With epsilon = 0 the sum may be infinite, and still counts for nothing. */
INLINE quad total_changes(vf a, vf b, vf c, vf d, float epsilon) {
    return epsilon == 0 ? (quad){0} : v_sum4(a, b, c, d) * epsilon;
}

INLINE float evaluate_one(const sm_particles *p, local_work *work, const trials *batch, int trial) {
    evaluate(p, work, batch, trial, trial + 1, batch);
    vf sum = work->sums[trial];
    return total_changes(sum, sum, sum, sum, common_epsilon(p))[0];
}

/* The bits of the trials that look acceptable at the present positions. */
INLINE unsigned evaluate_batch(const sm_particles *p, local_work *work, const trials *batch,
                               const trials *next) {
    evaluate(p, work, batch, 0, BATCH, next);
    quad changes[BATCH / 4];
    float epsilon = common_epsilon(p);
    for (int k = 0; k < BATCH; k += 4) {
        const vf *sums = work->sums + k;
        changes[k / 4] = total_changes(sums[0], sums[1], sums[2], sums[3], epsilon);
    }
    unsigned bits = 0;
    for (int k = 0; k < BATCH; k += LANES)
        bits |= v_less_bits(v_load(changes + k / 4), v_load(batch->threshold + k)) << k;
    return bits;
}

/* What deciding a batch needs besides the energies. */
typedef struct {
    uint32_t reach[3]; /* trials further apart than this along an axis cannot affect each other */
    float h[3][3], leash2;
    v_records starts[BATCH / LANES];
} referee;

INLINE referee referee_of(const sm_particles *p, int dim, float step) {
    referee r = {0};
    const sm_margins *margins = &p->lists.margins;
    for (int k = 0; k < dim; k++) {
        double reach = (p->range + 2 * step) * 1.001 / sm_box_width(&p->box, k);
        r.reach[k] = reach < 0.499 ? (uint32_t)(reach * 0x1p32) : UINT32_MAX;
        for (int c = 0; c < dim; c++) r.h[k][c] = (float)(margins->box.h[k][c] * 0x1p-32);
    }
    r.leash2 = (float)(margins->leash * margins->leash);
    return r;
}

INLINE unsigned within_reach(vf difference, uint32_t reach) {
    if (reach == UINT32_MAX) return ~0u;
    vu centred = (vu)difference + (reach + 0x80000000u); /* an unsigned comparison, made signed */
    return v_int_less_bits((vi)centred, v_set_int((int32_t)(2 * reach + 0x80000000u)));
}

INLINE unsigned trials_near(const referee *r, int dim, const sm_site *site) {
    unsigned bits = 0;
    UNROLLED for (int k = 0; k < BATCH / LANES; k++) {
        v_records d = site_difference(r->starts[k], broadcast_site(site));
        unsigned near = within_reach(d.x, r->reach[0]) & within_reach(d.y, r->reach[1]);
        if (dim == 3) near &= within_reach(d.z, r->reach[2]);
        bits |= near << k * LANES;
    }
    return bits;
}

INLINE bool off_leash(const referee *r, int dim, const uint32_t s[3], const sm_site *anchor) {
    float d[3] = {0};
    UNROLLED for (int k = 0; k < dim; k++)
        UNROLLED for (int c = 0; c <= k; c++)
            d[c] += (float)(int32_t)(s[k] - anchor->s[k]) * r->h[k][c];
    return d[0] * d[0] + d[1] * d[1] + d[2] * d[2] > r->leash2;
}

/* Decides the first `count` trials in order, and returns how many it got through. */
INLINE int decide(const sm_particles *p, int dim, local_work *work, const referee *r,
                  const trials *batch, int count, unsigned promising, sm_sweep *sweep) {
    unsigned stale = 0, open = (1u << count) - 1;
    while ((promising | stale) & open) {
        int trial = __builtin_ctz((promising | stale) & open);
        open &= ~1u << trial;
        if (stale >> trial & 1 && !(evaluate_one(p, work, batch, trial) < batch->threshold[trial]))
            continue;
        int32_t i = batch->particle[trial];
        sm_site *site = p->sites + i;
        uint32_t s[3] = {0};
        UNROLLED for (int k = 0; k < dim; k++) s[k] = site->s[k] + (uint32_t)batch->shift[k][trial];
        if (sweep->members && s[dim - 1] - sweep->lower >= sweep->width) continue;
        stale |= trials_near(r, dim, site);
        UNROLLED for (int k = 0; k < dim; k++) site->s[k] = s[k];
        sweep->accepted++;
        if (off_leash(r, dim, s, p->anchors + i)) return sweep->strayed = true, trial + 1;
    }
    return count;
}

INLINE void sweep_in(const sm_particles *p, int dim, local_work *work, sm_sweep *sweep) {
    const metric inverse = inverse_metric_of(&p->box);
    referee r = referee_of(p, dim, sweep->step);
    trials batches[2], *batch = batches, *next = batches + 1;
    propose(&work->view, &inverse, dim, sweep, sweep->done, batch);
    while (sweep->done < sweep->count && !sweep->strayed) {
        propose(&work->view, &inverse, dim, sweep, sweep->done + BATCH, next);
        int32_t offsets[BATCH], left = sweep->count - sweep->done;
        for (int k = 0; k < BATCH; k++) {
            offsets[k] = batch->particle[k] * (int32_t)sizeof(sm_site);
            __builtin_prefetch(p->anchors + batch->particle[k]);
        }
        for (int k = 0; k < BATCH; k += LANES) r.starts[k / LANES] = v_gather(p->sites, offsets + k);
        unsigned promising = evaluate_batch(p, work, batch, next);
        sweep->done += decide(p, dim, work, &r, batch, left < BATCH ? left : BATCH, promising, sweep);
        trials *decided = batch;
        batch = next, next = decided;
    }
}

KERNEL void local_moves(const sm_particles *p, sm_sweep *sweep) {
    if (sweep->done >= sweep->count) return;
    local_work work;
    work.view = view_of(p), work.potential = potential_of(p);
    if (p->box.dim == 2) sweep_in(p, 2, &work, sweep);
    else sweep_in(p, 3, &work, sweep);
}

KERNEL float move_energy(const sm_particles *p, int32_t i, const int32_t shift[3]) {
    local_work work;
    work.view = view_of(p), work.potential = potential_of(p);
    trials batch = {.particle = {i}};
    set_shifts(&batch, 0, &work.view.metric, p->box.dim, v_set_int(shift[0]), v_set_int(shift[1]),
               v_set_int(shift[2]));
    return evaluate_one(p, &work, &batch, 0);
}

INLINE vf site_energy_in(const view *v, const potential *u, int dim, sm_mixing mixing, int32_t i) {
    const sm_site *self = v->sites + i;
    vf sum = v_set(0);
    size_t slot = (size_t)i * v->stride, row_end = slot + (size_t)v->count[i];
    for (; slot < row_end; slot += LANES) {
        v_records others = v_gather(v->sites, v->rows + slot);
        v3 d = separation(&v->metric, dim, others, broadcast_site(self));
        vf r2 = without_padding(dot(dim, d, d), v->rows + slot, i);
        vf sigma = pair_sigma(v, mixing, self, others.w, slot);
        sum += pair_cut(u, u->shape, r2, sigma, pair_evaluate(u, u->shape, r2, sigma).u) *
               pair_epsilon(v, mixing, self, others.w, slot);
    }
    return sum;
}

KERNEL float site_energy(const sm_particles *p, int32_t i) {
    const view v = view_of(p);
    const potential u = potential_of(p);
    vf sum = v_set(0);
    WITH_LAYOUT(p, sum = site_energy_in(&v, &u, dim, mixing, i));
    return (float)v_sum(sum);
}

#endif
