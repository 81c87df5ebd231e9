"""Where pickles of version 0.1.0 look for `SocialOptimum`, `Price` and `Subroutines`."""

import sys

import ipgfast

for _place in ("joint", "joint.social", "selection", "selection.prices", "subroutines"):
    sys.modules[f"{__name__}.{_place}"] = ipgfast
