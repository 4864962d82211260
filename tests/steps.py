"""Count the steps that Python's patterns take, by running them again on a plain backtracker."""

import re
import sys
from contextlib import contextmanager
from functools import cache
from re import _compiler, _parser
from re import _constants as op

SEARCHES = ("search", "sub", "subn", "split", "findall", "finditer")
REPEATS = (op.MAX_REPEAT, op.MIN_REPEAT, op.POSSESSIVE_REPEAT)
ONE_CHARACTER = (op.LITERAL, op.NOT_LITERAL, op.IN, op.ANY)


class TooManyStepsError(AssertionError):
    pass


class Backtracker:
    def __init__(self, pattern):
        self.pattern, self.tree = pattern, _parser.parse(pattern.pattern, pattern.flags)
        self.native = {}

    def count(self, method, text, most):
        """A step is one character that a repeat takes, or one way of going on after it."""
        self.text, self.left, at = text, most, 0
        while at <= len(text):
            ends = self.ends(self.tree, 0, at)
            end = next((e for e in ends if method != "fullmatch" or e == len(text)), None)
            if method not in SEARCHES or (method == "search" and end is not None):
                return
            at = max(at + 1, end or 0)

    def spend(self, steps):
        self.left -= steps
        if self.left < 0:
            raise TooManyStepsError(f"{self.pattern.pattern!r} on {self.text[:60]!r}...")

    def natively(self, node, at):
        if id(node) not in self.native:
            alone = _parser.SubPattern(self.tree.state, [node])
            self.native[id(node)] = node, _compiler.compile(alone, self.pattern.flags)
        found = self.native[id(node)][1].match(self.text, at)
        return found and found.end()

    def ends(self, nodes, n, at):
        if n == len(nodes):
            yield at
        else:
            for end in self.after(nodes[n], at):
                yield from self.ends(nodes, n + 1, end)

    def after(self, node, at):
        kind, given = node
        if kind is op.SUBPATTERN:
            yield from self.ends(given[3], 0, at)
        elif kind is op.BRANCH:
            for branch in given[1]:
                yield from self.ends(branch, 0, at)
        elif kind is op.ATOMIC_GROUP:
            yield from [end for end in [next(self.ends(given, 0, at), None)] if end is not None]
        elif kind in (op.ASSERT, op.ASSERT_NOT) and given[0] > 0:
            if (next(self.ends(given[1], 0, at), None) is not None) == (kind is op.ASSERT):
                yield at
        elif kind in REPEATS:
            yield from self.repeated(node, at)
        elif kind is op.GROUPREF:
            yield at + 1  # ours are of one character
        elif (end := self.natively(node, at)) is not None:
            yield end

    def repeated(self, node, at):
        kind, (least, most, body) = node
        if len(body) == 1 and body[0][0] in ONE_CHARACTER:
            if id(body) not in self.native:
                self.native[id(body)] = (op.MAX_REPEAT, (0, most, body)), None
            last = self.natively(self.native[id(body)][0], at)
            found = range(at + least, last + 1)
            self.spend(last - at if kind is not op.MIN_REPEAT else 0)
            found = found if kind is op.MIN_REPEAT else found[::-1]
        else:
            found = self.again(body, least, most, at, lazy=kind is op.MIN_REPEAT)
        for end in found:
            self.spend(1)
            yield end
            if kind is op.POSSESSIVE_REPEAT:
                return

    def again(self, body, least, most, at, lazy):
        """With a stack of its own, since a group may repeat for the whole text."""
        stack = [(at, self.ends(body, 0, at))]
        yield from [at] * (lazy and not least)
        while stack:
            start, ways = stack[-1]
            end = next((e for e in ways if e > start), None) if len(stack) <= most else None
            self.spend(1)
            if end is None:
                stack.pop()
                yield from [start] * (not lazy and len(stack) >= least)
            else:
                yield from [end] * (lazy and len(stack) >= least)
                stack.append((end, self.ends(body, 0, end)))


backtracker = cache(Backtracker)


class Watched:
    """Stands in for a compiled pattern, and notes what it is run on."""

    def __init__(self, pattern, runs):
        self._pattern, self._runs = pattern, runs

    def __getattr__(self, name):
        real = getattr(self._pattern, name)
        if name not in (*SEARCHES, "match", "fullmatch"):
            return real

        def run(*given, **more):
            self._runs.add((self._pattern, name, given[name.startswith("sub")]))
            return real(*given, **more)

        return run


@contextmanager
def watching(monkeypatch):
    """The patterns that the product runs meanwhile, each with its method and its text."""
    runs, real = set(), re._compile

    def compiled(pattern, flags):
        if isinstance(pattern, Watched):
            return pattern
        ours = sys._getframe(2).f_globals["__name__"].startswith("commonday")
        return Watched(real(pattern, flags), runs) if ours else real(pattern, flags)

    with monkeypatch.context() as patch:
        for name, module in list(sys.modules.items()):
            for key, value in list(vars(module).items()) if name.startswith("commonday") else ():
                if isinstance(value, re.Pattern):
                    patch.setattr(module, key, Watched(value, runs))
        patch.setattr(re, "_compile", compiled)
        yield runs
