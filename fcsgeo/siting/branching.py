"""Close the gap: best-first branch and bound on the Lagrangian."""

import heapq
import itertools
from dataclasses import dataclass, field

import numpy as np

from fcsgeo.siting.choice import NONE, TOLERANCE, Choice
from fcsgeo.siting.effort import Effort
from fcsgeo.siting.local_search import descend, in_order
from fcsgeo.siting.problem import Sites
from fcsgeo.siting.relaxation import Bound, relax

_PASSES_A_ROUND = 100
_MOST_ROUNDS = 3
_NARROWING_PASSES = 15
_SEARCH_EVERY = 16


@dataclass
class Search:
    """The best plan so far, by name, and the parts of the choice that could hold a better one.

    Parts that cannot beat `floor` are not searched.
    """

    choice: Choice
    effort: Effort
    plan: Sites
    share: float
    floor: float = -np.inf
    _parts: list[tuple[float, int, Sites, Sites, Bound]] = field(default_factory=list)
    _serial: itertools.count = field(default_factory=itertools.count)
    _visited: int = 0

    @property
    def to_beat(self) -> float:
        """A part whose bound is no higher than this is done with."""
        return max(self.share + TOLERANCE, self.floor, -TOLERANCE)

    @property
    def finished(self) -> bool:
        """Whether no part is left."""
        return not self._parts or -self._parts[0][0] <= self.to_beat

    @property
    def bound(self) -> float:
        """No plan captures more."""
        return max(self.share, self.floor) if self.finished else -self._parts[0][0]

    def begin(self, bound: Bound) -> None:
        """Start from a bound on the whole choice, and forget the sites that it proves useless."""
        ceiling = min(bound.share, self.choice.objective.additions(np.arange(len(bound.names)))[0])
        if ceiling > self.to_beat:
            useful = np.flatnonzero(bound.share + bound.margin > self.to_beat)
            self.choice = self.choice.narrowed(useful) if len(useful) < len(bound.names) else self.choice
            self._push(ceiling, self.choice.names, self.choice.opened, bound)

    def step(self) -> None:
        """Bound the most promising part, and split it if it survives."""
        negated, _, kept, opened, bound = heapq.heappop(self._parts)
        ceiling = -negated
        part = self._narrowed(self.choice, self.choice.numbered(kept), self.choice.numbered(opened))
        for _ in range(_MOST_ROUNDS):
            if part is None or self._settle(part):
                return
            bound = relax(part, self.effort, _PASSES_A_ROUND, start=bound, enough=self.to_beat)
            fall, ceiling = ceiling - bound.share, min(ceiling, bound.share)
            if ceiling <= self.to_beat:
                return
            slack = bound.share - self.to_beat
            useful, vital = np.flatnonzero(bound.margin > -slack), np.flatnonzero(bound.margin >= slack)
            if len(vital) or len(useful) < 0.9 * len(part.names):
                part = self._narrowed(part, useful, vital)
            elif fall < slack / 2:
                break
        if part is None or self._settle(part):
            return
        fraction = bound.fraction[np.searchsorted(bound.names, part.names)]
        self._visited += 1
        if self._visited % _SEARCH_EVERY == 1:
            found = descend(part, in_order(part, np.argsort(-fraction, kind="stable")), self.effort)
            self._offer(part, found.plan, found.share)
        site = np.argmax((fraction * (1.02 - fraction) + 1e-9) * (part.objective.passing + 1e-12))
        rest = np.delete(part.names, site)
        self._push(ceiling, rest, np.append(part.opened, part.names[site]), bound)
        self._push(ceiling, rest, part.opened, bound)

    def _narrowed(self, choice: Choice, kept: Sites, opened: Sites) -> Choice | None:
        """A part of a choice; None if it holds no plan."""
        if not choice.allows(opened):
            return None
        self.effort.spend(choice.objective.size, _NARROWING_PASSES)
        part = choice.narrowed(kept, opened).undominated()
        return None if part.exact and len(part.names) < part.count else part

    def _settle(self, part: Choice) -> bool:
        """Be done with a part that has room for all of its sites, or for one, or that none could improve."""
        everything = np.arange(len(part.names))
        most = part.objective.additions(everything)[0]
        if most <= self.to_beat:
            return True
        if part.allows(everything):
            self._offer(part, everything, most)
        elif part.count == 1:
            added = part.objective.additions(NONE)[1]
            self._offer(part, np.array([added.argmax()]), float(added.max()))
        else:
            return False
        return True

    def _offer(self, part: Choice, plan: Sites, share: float) -> None:
        if share > self.share + TOLERANCE / 10:
            self.plan, self.share = part.named(plan), share

    def _push(self, ceiling: float, kept: Sites, opened: Sites, bound: Bound) -> None:
        heapq.heappush(self._parts, (-ceiling, next(self._serial), kept, opened, bound))
