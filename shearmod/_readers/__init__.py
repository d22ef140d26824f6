"""Other programs' files, as the same systems and series that our samplers give."""
