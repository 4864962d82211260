"""Walks of a given length, found from both ends at once, a whole set of firms at a time."""

from collections.abc import Mapping

from commonday.kernel.clearing.obligation_graph import Firm
from commonday.kernel.clearing.policy import Policy, WorkLimitError

Links = Mapping[Firm, set[Firm]]
_NO_FIRMS: set[Firm] = set()


class Work:
    """A day's search steps, counted against the policy's limit."""

    def __init__(self, policy: Policy) -> None:
        self.policy, self.steps_left = policy, policy.work_limit

    def spend(self, steps: int) -> None:
        self.steps_left -= steps
        if self.steps_left < 0:
            raise WorkLimitError(self.policy.over_limit)


class Walks:
    def __init__(self, outs: Links, ins: Links, work: Work) -> None:
        self._outs, self._ins, self.work = outs.__getitem__, ins.__getitem__, work

    def between(
        self,
        firsts: set[Firm],
        lasts: set[Firm],
        size: int,
        without: set[Firm] = _NO_FIRMS,
        among: set[Firm] | None = None,
    ) -> tuple[int, list[set[Firm]]]:
        """The most firms, up to `size`, on a walk from one of the firsts to one of the lasts; and,
        if that is `size`, the firms that can stand in each place. A walk may repeat a firm."""
        outs, ins, ahead, behind = self._outs, self._ins, [firsts], [lasts]
        most = followed = 0
        for firms in range(1, size + 1):
            front, back = ahead[-1], behind[-1]
            if not (front and back):
                break
            if not front.isdisjoint(back):
                most = firms
            if firms < size:
                side, links = (ahead, outs) if len(front) <= len(back) else (behind, ins)
                followed += len(side[-1])
                layer = _NO_FIRMS.union(*map(links, side[-1]))
                layer -= without
                side.append(layer if among is None else layer & among)
        self.work.spend(1 + followed // 3)  # sets follow several firms in the time of a step
        if most < size:
            return most, []
        ahead[-1] = behind[-1] = ahead[-1] & behind[-1]
        for side, links in ((ahead, ins), (behind, outs)):
            for n in range(len(side) - 2, -1, -1):
                if len(side[n]) > 1:
                    side[n] = side[n] & _NO_FIRMS.union(*map(links, side[n + 1]))
        return most, ahead + behind[-2::-1]
