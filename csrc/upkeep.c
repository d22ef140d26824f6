/* When to rebuild the lists, and with what margins. */
#include <string.h>

#include "engine.h"

/* Lists that never wear out are rebuilt this often, so that a cooled system gets a thinner skin. */
static const double LONGEST_AGE = 1000;

static double local_step(const sm_sim *sim) {
    return !sim->settings.dynamics && sim->settings.local ? sim->moves[SM_MOVE_LOCAL].step : 0;
}

/* How often a step reads the whole lists. */
static double passes(const sm_sim *sim) {
    const sm_settings *settings = &sim->settings;
    bool box_moves = settings->imposes_pressure || settings->imposes_stress;
    return 1 + (0.5 * box_moves + settings->waves) / settings->collective_every;
}

/* Room for a few box moves in one direction. */
static double strain_allowance(const sm_sim *sim) {
    double one = 0;
    if (sim->settings.imposes_stress) one += sim->moves[SM_MOVE_SHEAR].step / 2;
    if (sim->settings.imposes_pressure)
        one += sim->moves[SM_MOVE_VOLUME].step / sim->particles.box.dim;
    return one > 0 ? fmax(0.008, fmin(3 * one, 0.1 + one)) : 0;
}

static sm_status rebuild_for_strain(sm_sim *sim, double least_strain) {
    sm_particles *p = &sim->particles;
    sim->forces_current = false;
    if (sm_engine_has_bonds(sim)) return SM_OK;
    sm_margins *margins = &p->lists.margins;
    margins->box = p->box;
    margins->step = local_step(sim);
    margins->leash = fmax(margins->leash, margins->step / 2);
    margins->strain = fmax(strain_allowance(sim), least_strain);
    margins->any_kind = sim->swapping;
    margins->age = 0;
    memcpy(p->anchors, p->sites, (size_t)p->model.n * sizeof *p->sites);
    return sm_lists_build(p, sim->kernels, sim->team);
}

sm_status sm_upkeep_rebuild(sm_sim *sim) { return rebuild_for_strain(sim, 0); }

sm_status sm_upkeep_start(sm_sim *sim) {
    sm_particles *p = &sim->particles;
    p->lists.margins = (sm_margins){.box = p->box, .leash = 0.22 * p->sigma_max, .lifetime = 10};
    p->lists.even_halves = passes(sim) > 1.4;
    if (!sm_engine_has_bonds(sim)) return sm_upkeep_rebuild(sim);
    p->lists.margins.leash = 1e9;
    return sm_lists_from_bonds(p);
}

sm_status sm_upkeep_replace_worn(sm_sim *sim) {
    if (sm_engine_has_bonds(sim)) return SM_OK;
    sm_lists_adapt(&sim->particles, sim->kernels->lanes, passes(sim),
                   sim->settings.dynamics ? 1.1 : 2);
    return sm_upkeep_rebuild(sim);
}

sm_status sm_upkeep_before_step(sm_sim *sim) {
    if (sm_engine_has_bonds(sim)) return SM_OK;
    sm_margins *margins = &sim->particles.lists.margins;
    if (margins->age >= LONGEST_AGE) SM_TRY(sm_upkeep_replace_worn(sim));
    else if (local_step(sim) > margins->step || sim->swapping != margins->any_kind)
        SM_TRY(sm_upkeep_rebuild(sim));
    margins->age++;
    return SM_OK;
}

static double worst_strain(const sm_box *from, const sm_box *boxes, int count) {
    double worst = 0;
    for (int k = 0; k < count; k++) worst = fmax(worst, sm_box_contraction(from, boxes + k) - 1);
    return worst;
}

sm_status sm_upkeep_allow_boxes(sm_sim *sim, const sm_box *boxes, int count) {
    const sm_particles *p = &sim->particles;
    const sm_margins *margins = &p->lists.margins;
    if (sm_engine_has_bonds(sim) || worst_strain(&margins->box, boxes, count) <= margins->strain)
        return SM_OK;
    return rebuild_for_strain(sim, worst_strain(&p->box, boxes, count));
}
