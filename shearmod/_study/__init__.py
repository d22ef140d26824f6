"""Studies: from a study file, through a graph of resumable stages, to moduli.nc."""
