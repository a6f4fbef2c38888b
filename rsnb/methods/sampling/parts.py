"""A search for each mode and each likely cut set of a system.

One search on the combined margin would walk down the gentlest slope, and miss a steep mode.
"""

from collections.abc import Sequence

import numpy as np

from rsnb.estimators.modes import NOTABLE
from rsnb.estimators.target import Target
from rsnb.methods.sampling.adaptation import Adapted, Parts, adapt
from rsnb.numerics.arrays import Array
from rsnb.numerics.mixture import Component
from rsnb.numerics.search import Found
from rsnb.numerics.sobol import power_of_two

MOST_CUT_SETS = 12  # the search on the system's own margin finds the rest
PART_POINTS = 1024  # in each level of a search; the system's refits mend what so few leave rough
WHOLE_SEARCH = 60  # levels' worth of calls, with which a search reaches its least probability
RARE_SHARE = 0.15  # of a notable mode's points, for one that counts only if a what-if moves its limit
FAINTEST = 0.02  # of a part's points; its components with fewer are left out


def search_parts(
    target: Target, u: Array, margins: Array, calls: int, targets: Sequence[str], rng: np.random.Generator
) -> Parts:
    """From a plain sample and the modes' margins there, with about so many calls at most."""
    size, parts = len(u), Parts()
    if len(margins) == 1:
        return parts
    joint = any(len(modes) > 1 for modes in target.rule.cut_sets(np.ones(len(margins))))
    each = calls // (len(margins) + MOST_CUT_SETS * joint)
    count = min(u.shape[1], power_of_two(max(PART_POINTS, 24 * size)), max(power_of_two(each / 16), 16))
    searched: dict[tuple[int, ...], Adapted | None] = {}
    chances: dict[tuple[int, ...], float] = {}

    def search(modes: tuple[int, ...]) -> float:
        if modes not in chances:
            part = target.part(modes)
            values = part.combined(margins)
            chances[modes] = float(np.mean(values <= 0))
            if chances[modes] < 0.5:
                searched[modes] = adapted = adapt(part, u[:, :count], values[:count], each, rng)
                chances[modes] = adapted.probability if adapted else 0.0
        return chances[modes]

    own, pf = np.array([search((mode,)) for mode in range(len(margins))]), 0.0
    cut_sets = [] if target.survival else target.rule.cut_sets(own, most=len(margins) + MOST_CUT_SETS)
    for modes in cut_sets:
        if own[list(modes)].min() > NOTABLE * pf and (len(modes) == 1 or len(chances) < len(own) + MOST_CUT_SETS):
            pf = max(pf, search(modes))
    exhausted = [target.modes[modes[0]] for modes, adapted in searched.items() if len(modes) == 1 and not adapted]
    parts.unfound = [name for name in exhausted if name in targets and each > WHOLE_SEARCH * count]
    for modes, chance in chances.items():
        wanted = chance > NOTABLE * pf / 3 or (len(modes) == 1 and target.modes[modes[0]] in targets)
        if modes not in searched:  # it fails more often than not
            parts.components.append(Component.at(np.zeros(size)))
            parts.shares.append(RARE_SHARE)
        elif (adapted := searched[modes]) and (wanted or len(modes) == 1):
            kept = np.flatnonzero(adapted.mixture.shares > min(FAINTEST, adapted.mixture.shares.max() / 2))
            parts.components += [adapted.mixture.components[index] for index in kept]
            parts.shares += list(adapted.mixture.shares[kept] * (1 if wanted else RARE_SHARE))
            if modes in cut_sets and chance > 10 * NOTABLE * pf:
                parts.cut_sets.append(Found(adapted.found_points, chance))
    return parts
