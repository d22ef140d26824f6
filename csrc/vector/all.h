/* One set of kernels. The including file defines LANES, KERNELS_SYMBOL and KERNELS_NAME, and
 * KERNELS_TARGET if it needs more than the platform's baseline. */
#include "build.h"
#include "dynamics.h"
#include "local.h"
#include "pair_sums.h"
#include "waves.h"

const sm_kernels KERNELS_SYMBOL = {
    .name = KERNELS_NAME,
    .lanes = LANES,
    .build_rows = build_rows,
    .any_stray = any_stray,
    .local_moves = local_moves,
    .move_energy = move_energy,
    .site_energy = site_energy,
    .moments = moments,
    .strain_energies = strain_energies,
    .displace = displace,
    .displacement_energy = displacement_energy,
    .drift = drift,
    .forces = forces,
};
