/* Filling the rows of bundles. Spheres around blocks, and then around bundles, narrow the search;
 * what is left is tested lane by lane. */
#ifndef SM_VECTOR_BUNDLE_BUILD_H
#define SM_VECTOR_BUNDLE_BUILD_H

#include <stdlib.h>

#include "bundle_geometry.h"

INLINE float largest_lane(vf x) {
    x = v_max(x, v_rotate(x)), x = v_max(x, v_rotate(v_rotate(x)));
    float largest = x[0];
    UNROLLED for (int k = 4; k < LANES; k += 4) largest = x[k] > largest ? x[k] : largest;
    return largest;
}

INLINE void set_sphere(const sm_spheres *spheres, int32_t k, quad centre, float radius) {
    spheres->x[k] = centre[0], spheres->y[k] = centre[1], spheres->z[k] = centre[2];
    spheres->radius[k] = radius;
}

INLINE v3 spread_out(quad a) { return (v3){v_set(a[0]), v_set(a[1]), v_set(a[2])}; }

INLINE v3 centres_from(const sm_spheres *spheres, int32_t k) {
    return (v3){v_load(spheres->x + k), v_load(spheres->y + k), v_load(spheres->z + k)};
}

INLINE void enclose_block(const sm_bundles *b, int32_t block) {
    const sm_spheres *inner = &b->bundle_spheres;
    int32_t first = block * SM_BLOCK, end = first + SM_BLOCK < b->count ? first + SM_BLOCK : b->count;
    quad centre = {0};
    for (int32_t k = first; k < end; k++) centre += (quad){inner->x[k], inner->y[k], inner->z[k]};
    centre /= (float)(end - first);
    vf radius = v_set(0);
    for (int32_t k = first; k < end; k += LANES) {
        v3 d = difference(centres_from(inner, k), spread_out(centre));
        radius = v_max(v_sqrt(dot(3, d, d)) + v_load(inner->radius + k), radius);
    }
    set_sphere(&b->block_spheres, block, centre, largest_lane(radius));
}

KERNEL sm_survey survey(const sm_particles *p) {
    const sm_bundles *b = &p->bundles;
    const int dim = p->box.dim;
    const metric m = metric_of(&p->lists.margins.box);
    vf furthest = v_set(0), squares = v_set(0), low[3], high[3];
    for (int k = 0; k < 3; k++) low[k] = v_set(INFINITY), high[k] = v_set(-INFINITY);
    for (int32_t index = 0; index < b->count; index++) {
        v_records anchors = load_members(p->anchors, index);
        v3 origin, rest = from_first_anchor(p, index, anchors, &origin);
        rest = chosen_if_less(v_set(0), occupied(p, index), rest, (v3){0});
        furthest = v_max(v_max(furthest, v_abs(rest.x)), v_max(v_abs(rest.y), v_abs(rest.z)));
        v3 s = sum_of(origin, rest), r = transform(&m, dim, s);
        const vf along[3] = {s.x, s.y, s.z};
        UNROLLED for (int k = 0; k < 3; k++) low[k] = v_min(low[k], along[k]),
                                             high[k] = v_max(high[k], along[k]);
        store_place(p, dim, index, r, anchors.w);
        quad centre = v_sum4(r.x, r.y, r.z, v_set(0)) * (1.f / LANES);
        v3 d = difference(r, spread_out(centre));
        squares += dot(3, d, d);
        set_sphere(&b->bundle_spheres, index, centre, sqrtf(largest_lane(dot(3, d, d))));
    }
    for (int32_t block = 0; block < sm_bundles_blocks(b); block++) enclose_block(b, block);
    sm_survey result = {.spread = v_sum(squares) / p->model.n,
                        .furthest = largest_lane(furthest) * 0x1p-32};
    for (int k = 0; k < dim; k++) {
        result.low[k] = -largest_lane(-low[k]) * 0x1p-32;
        result.high[k] = largest_lane(high[k]) * 0x1p-32;
    }
    return result;
}

/* A sphere as seen from one image, with the lists' range added to its radius. */
typedef struct {
    v3 centre;
    vf reach;
} probe;

INLINE probe probe_of(const sm_spheres *spheres, int32_t k, v3 shift, float range) {
    v3 centre = {v_set(spheres->x[k]), v_set(spheres->y[k]), v_set(spheres->z[k])};
    return (probe){difference(centre, shift), v_set(spheres->radius[k] + range)};
}

INLINE unsigned touched(const sm_spheres *spheres, int dim, int32_t first, probe self) {
    v3 d = difference(centres_from(spheres, first), self.centre);
    vf reach = v_load(spheres->radius + first) + self.reach;
    return v_less_bits(dot(dim, d, d), reach * reach);
}

typedef struct {
    bundle_view view;
    float range, cutoff, skin;
    double inverse[3][3], widths[3]; /* of the box */
    int32_t *blocks[2], n_blocks[2]; /* near this block: those whose pairs it owns, and the rest */
    int32_t *found;
    sm_census census;
} search;

/* Each block owns its pairs with the half of the blocks that follow it, cyclically. */
INLINE void find_blocks(const sm_bundles *b, int dim, int32_t block, v3 shift, search *s) {
    const int32_t blocks = sm_bundles_blocks(b);
    const probe self = probe_of(&b->block_spheres, block, shift, s->range);
    s->n_blocks[0] = s->n_blocks[1] = 0;
    for (int32_t first = 0; first < blocks; first += LANES)
        for (unsigned bits = touched(&b->block_spheres, dim, first, self); bits; bits &= bits - 1) {
            int32_t other = first + __builtin_ctz(bits);
            int32_t ahead = other - block + (other < block ? blocks : 0);
            int side = 2 * ahead + (other < block) > blocks;
            s->blocks[side][s->n_blocks[side]++] = other;
            if (!ahead) s->blocks[1][s->n_blocks[1]++] = other;
        }
}

/* Writes the neighbours on one side to `found`. `own` has a bit for each bundle of the segment's
 * own block that is on that side. */
INLINE int32_t find_neighbours(const sm_bundles *b, variant is, const sm_segment *segment,
                               probe self, int side, unsigned own, search *s, int32_t *found) {
    const sm_spheres spheres = b->bundle_spheres;
    const int32_t size = bundle_size(is.dim), own_block = segment->self / size / SM_BLOCK;
    const int32_t *blocks = s->blocks[side], n_blocks = s->n_blocks[side];
    int32_t near = 0, count = 0;
    for (int32_t k = 0; k < n_blocks; k++) {
        unsigned allowed = blocks[k] == own_block ? own : ~0u;
        UNROLLED for (int part = 0; part < SM_BLOCK; part += LANES) {
            int32_t first = blocks[k] * SM_BLOCK + part;
            unsigned bits = touched(&spheres, is.dim, first, self) & allowed >> part;
            v_pack(found + near, (vf)(v_lane_numbers() * size + first * size), bits);
            near += v_count(bits);
        }
    }
    if (!near) return 0;
    const bundle_view v = s->view;
    const bundle me = own_bundle(&v, is.dim, segment);
    const float cutoff = s->cutoff, skin = s->skin;
    int64_t pairs = 0;
    for (int32_t k = 0; k < near; k++) {
        int32_t offset = found[k];
        bundle other = other_bundle(&v, is.dim, offset);
        v3 d = difference(me.r, other.r);
        vf reach = mixed_sigma(&v, is.mixing, me.kind, other.kind) * cutoff + skin;
        unsigned bits = v_less_bits(dot(is.dim, d, d), reach * reach);
        found[count] = offset;
        count += bits != 0, pairs += v_count(bits);
    }
    s->census.pairs += pairs;
    return count;
}

enum { SEGMENT_WORDS = sizeof(sm_segment) / sizeof(int32_t) };

/* Adds the segments of one image to a block's rows, as far as there is room. */
INLINE void add_image(const sm_particles *p, variant is, int32_t block, const int32_t image[3],
                      search *s, int32_t lengths[SM_BLOCK]) {
    const sm_bundles *b = &p->bundles;
    sm_segment segment = {.image = {(float)image[0], (float)image[1], (float)image[2]}};
    v3 shift = transform(&s->view.tiles, is.dim,
                         (v3){v_set(segment.image[0]), v_set(segment.image[1]),
                              v_set(segment.image[2])});
    find_blocks(b, is.dim, block, shift, s);
    if (!s->n_blocks[0] && (p->velocities || !s->n_blocks[1])) return;
    int32_t sign = 0;
    for (int32_t k = 0, unit = 1; k < 3; unit *= b->grouping.tiles[k++]) {
        segment.turn += (int16_t)((image[k] & (b->grouping.tiles[k] - 1)) * unit);
        segment.back += (int16_t)((-image[k] & (b->grouping.tiles[k] - 1)) * unit);
        sign = sign ? sign : image[k];
    }
    for (int32_t k = 0, index = block * SM_BLOCK; k < SM_BLOCK && index < b->count; k++, index++) {
        segment.self = index * bundle_size(is.dim), segment.count = 0;
        const probe self = probe_of(&b->bundle_spheres, index, shift, s->range);
        const unsigned own[2] = {~0u << (k + (sign <= 0)), ~(~0u << (k + (sign < 0)))};
        for (int side = 0; side < (p->velocities ? 1 : 2); side++) {
            segment.count += find_neighbours(b, is, &segment, self, side, own[side], s,
                                             s->found + segment.count);
            if (!side) segment.owned = segment.count;
        }
        if (!segment.count) continue;
        if (sign > 0 && !p->velocities)
            for (int32_t e = 0; e < segment.owned; e++)
                s->census.touches_itself |= s->found[e] == segment.self;
        s->census.entries += segment.count;
        int32_t start = lengths[k / b->span];
        if ((lengths[k / b->span] += SEGMENT_WORDS + segment.count) > b->stride) continue;
        int32_t *to = b->rows + (int64_t)(index / b->span) * b->stride + start;
        memcpy(to, &segment, sizeof segment);
        memcpy(to + SEGMENT_WORDS, s->found, (size_t)segment.count * sizeof *to);
    }
}

INLINE void build_block(const sm_particles *p, variant is, int32_t block, search *s) {
    const sm_bundles *b = &p->bundles;
    const sm_spheres *spheres = &b->block_spheres;
    int32_t first[3] = {0}, last[3] = {0}, image[3], lengths[SM_BLOCK] = {0};
    for (int k = 0; k < is.dim; k++) {
        double centre = spheres->x[block] * s->inverse[0][k] + spheres->y[block] * s->inverse[1][k] +
                        spheres->z[block] * s->inverse[2][k];
        double reach = (spheres->radius[block] + s->range) / s->widths[k];
        first[k] = (int32_t)ceil((centre - reach - b->survey.high[k]) * b->grouping.tiles[k]);
        last[k] = (int32_t)floor((centre + reach - b->survey.low[k]) * b->grouping.tiles[k]);
    }
    for (image[2] = first[2]; image[2] <= last[2]; image[2]++)
        for (image[1] = first[1]; image[1] <= last[1]; image[1]++)
            for (image[0] = first[0]; image[0] <= last[0]; image[0]++)
                add_image(p, is, block, image, s, lengths);
    for (int32_t k = 0; k < SM_BLOCK && block * SM_BLOCK + k < b->count; k += b->span) {
        int32_t length = lengths[k / b->span], row = (block * SM_BLOCK + k) / b->span;
        if (length + SEGMENT_WORDS > s->census.longest) s->census.longest = length + SEGMENT_WORDS;
        if (length + SEGMENT_WORDS <= b->stride)
            memset(b->rows + (int64_t)row * b->stride + length, 0, sizeof(sm_segment));
    }
}

KERNEL sm_census build_segments(const sm_particles *p, int32_t first_block, int32_t end_block) {
    const sm_box *box = &p->lists.margins.box;
    const size_t blocks = (size_t)sm_bundles_blocks(&p->bundles);
    int32_t *scratch = malloc((blocks + 1) * (SM_BLOCK + 2) * sizeof *scratch);
    if (!scratch) return (sm_census){.longest = -1};
    search s = {.view = bundle_view_of(p, box),
                .range = (float)(p->range + p->lists.skin),
                .cutoff = (float)p->model.cutoff,
                .skin = (float)p->lists.skin,
                .blocks = {scratch, scratch + blocks},
                .found = scratch + 2 * blocks};
    sm_box_invert(box, s.inverse);
    for (int k = 0; k < box->dim; k++) s.widths[k] = sm_box_width(box, k);
    for (int32_t block = first_block; block < end_block; block++)
        WITH_MIXING(p, build_block(p, is, block, &s));
    free(scratch);
    return s.census;
}

#endif
