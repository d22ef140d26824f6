"""Shear and compression moduli of simulated glasses and liquids, from their fluctuations.

The public names are listed in __init__.pyi, and imported on first use to keep start-up quick.
"""

import lazy_loader as _lazy_loader

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
