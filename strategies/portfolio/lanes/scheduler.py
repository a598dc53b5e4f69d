"""Which lanes get the cores. If there are too few for all, the next to run is the one with the least

    time used / share

A lane that has stalled, improving neither the incumbent nor the best bound, counts with a smaller share. While the
leading lane is on its way to a proof, the others lend it their cores after a short trial, unless they keep up with it.
One that has stalled far behind lends it in any case. A lane that only looks for points rests while the gap is small.
"""

from __future__ import annotations

import math

from msgspec import Struct

from minuet.strategies.gap import is_thinning
from minuet.strategies.portfolio.lanes.lane import Lane

STALLED_SHARE = 0.25
MANY_CORES = 8  # with more, one further core is worth too little to the leader
TRIAL = 0.2  # of the usual patience, before a lane lends its core
KEPT_SHARE = 0.05  # of the leader's time, for each lane that lends
POINT_PATIENCE = 0.5  # of the usual, since a local solver succeeds soon or not at all
FIRST_POINT = 3.0  # times its share goes to a lane that looks for points, while there is none
FAR_BEHIND = 1.5  # times the leader's gap
REVIEW, CLOSING = 1.5, 0.85  # a lane closes in if this much of its gap is left when its time has grown by that factor


class LaneState(Struct, eq=False):
    lane: Lane
    used: float = 0.0  # seconds on a core
    uncharged: float = 0.0  # those of them for which no other lane waited
    progressed: float = 0.0  # `used` when it last made progress
    slice_ends: float = 0.0  # in terms of `used`
    trial_ends: float = 0.0  # and so is this
    nodes: int = 0
    open_nodes: int = 0
    running: bool = False
    restarts: int = 0
    gap: float = math.inf  # between the incumbent and its own bound
    closing: bool = False
    reviewed: tuple[float, float] = (0.0, math.inf)  # `used` and `gap`

    def note_gap(self, gap: float) -> None:
        self.gap = gap
        if self.used > REVIEW * self.reviewed[0]:
            self.closing, self.reviewed = gap < CLOSING * self.reviewed[1], (self.used, gap)


class Scheduler:
    def __init__(self, cores: int, first_round: float, patience: float) -> None:
        self.cores, self.first_round, self.patience = cores, first_round, patience
        self.has_point = False
        self.is_close = False  # whether the incumbent is near the best bound
        self._lent_since: float | None = None  # the leader's `used` at the last choice, if a lane lent its core then

    def stalled(self, state: LaneState) -> bool:
        patience = self.patience * (POINT_PATIENCE if state.lane.points_only else 1.0)
        return state.used - state.progressed > max(patience, state.progressed)

    def share(self, state: LaneState) -> float:
        urgency = FIRST_POINT if state.lane.points_only and not self.has_point else 1.0
        return urgency * state.lane.share * (STALLED_SHARE if self.stalled(state) else 1.0)

    def choose(self, states: list[LaneState], elapsed: float, remaining: float) -> list[LaneState]:
        """The lanes to run now. Rounds grow with the time gone by, so that a long run switches seldom."""
        leader = next((state for state in states if state.lane.pooled and state.lane.share), None)
        lending = [state for state in states if state.lane.share and leader and self._lends(state, leader)]
        if leader:
            leader.uncharged += leader.used - min(self._lent_since or math.inf, leader.used)
            self._lent_since = leader.used if lending else None
        wanting = [state for state in states if state.lane.share and state not in lending]
        if len(wanting) <= self.cores:
            spare = sorted((s for s in states if not s.lane.share), key=lambda state: not state.running)
            return wanting + spare[: max(0, self.cores - len(wanting) - len(lending))]
        chosen = [s for s in wanting if s.running and s.used < s.slice_ends and not self._yields(s, wanting)]
        waiting = sorted((s for s in wanting if s not in chosen), key=self._load)
        length = self.cores * min(max(self.first_round, elapsed), max(remaining, 0.1 * elapsed))
        for state in waiting[: self.cores - len(chosen)]:
            state.slice_ends = state.used + length * self.share(state) / math.fsum(map(self.share, wanting))
            chosen.append(state)
        return chosen

    def _load(self, state: LaneState) -> float:
        return (state.used - state.uncharged) / self.share(state)

    def _lends(self, state: LaneState, leader: LaneState) -> bool:
        """It keeps a small share, since it may yet find a point or make its bound jump."""
        if state.lane.points_only and self.is_close:
            return True
        if not self.has_point or self.cores > MANY_CORES:
            return False
        if state.used < KEPT_SHARE * leader.used:
            state.trial_ends = max(state.trial_ends, REVIEW * state.used)
        is_rival = state is leader or state.gap < (FAR_BEHIND if state.closing else 1.0) * leader.gap
        has_had_trial = state.used >= max(state.trial_ends, state.progressed + TRIAL * self.patience)
        is_near = self.is_close and not self.stalled(leader)
        is_promising = is_near or leader.closing or is_thinning(leader.nodes, leader.open_nodes)
        is_outrun = not state.lane.points_only and state.gap > FAR_BEHIND * leader.gap and self.stalled(state)
        return (is_promising or is_outrun) and has_had_trial and not is_rival

    def _yields(self, state: LaneState, wanting: list[LaneState]) -> bool:
        """Whether a stalled lane should cut its time slice short."""
        others = [other for other in wanting if not other.running and not self.stalled(other)]
        return self.stalled(state) and any(self._load(other) < self._load(state) for other in others)
