/* Building the neighbour lists, and choosing their skin. Only speed depends on that choice. */
#ifndef SM_LISTS_H
#define SM_LISTS_H

#include "kernels.h"
#include "team.h"

/* Sorts the particles by the cells of their anchors, and fills the rows for p->lists.margins. The
 * lists are a pure function of those, which is what lets a checkpoint leave them out. */
sm_status sm_lists_build(sm_particles *p, const sm_kernels *kernels, sm_team *team);

/* Call when the lists have worn out: moves the leash towards the cheapest length. `passes` is how
 * often a step reads the lists, and a list's lifetime is taken to grow as leash^`exponent`. */
void sm_lists_adapt(sm_particles *p, int lanes, double passes, double exponent);

/* The permanent rows of a spring network. */
sm_status sm_lists_from_bonds(sm_particles *p);

#endif
