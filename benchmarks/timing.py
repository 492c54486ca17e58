"""Times several ways to do one job, in turns, and records the ratios."""

import math
import statistics
import time
from dataclasses import dataclass


@dataclass
class Figure:
    work: str
    ours: float
    peer: str
    theirs: float
    unit: str
    goal: float | None = None

    @property
    def ratio(self):
        return self.ours / self.theirs if self.theirs else math.nan

    def __str__(self):
        goal = "" if self.goal is None else f"{self.goal}{'' if self.ratio <= self.goal else ', **missed**'}"
        ours, theirs = (f"{float(f'{value:.3g}'):,g} {self.unit}" for value in (self.ours, self.theirs))
        return f"| {self.work} | {ours} | {self.peer} | {theirs} | {self.ratio:.2f} | {goal} |"


HEADER = "| Work | Ours | Peer | Theirs | Ratio | Goal |\n|---|--:|---|--:|--:|---|"


def race(jobs, repeats, *, before=None, warm_up=True, same=True):
    """Each job's median seconds, and their result, which must be the same. The order rotates with each repeat."""
    names, seconds, results = list(jobs), {name: [] for name in jobs}, {}
    for turn in range(repeats + warm_up):
        for name in names[turn % len(names) :] + names[: turn % len(names)]:
            if before:
                before(name)
            start = time.perf_counter()
            results[name] = jobs[name]()
            seconds[name].append(time.perf_counter() - start)
    answers = [_comparable(result) for result in results.values()] if same else [None]
    if differing := [name for name, answer in zip(results, answers, strict=False) if answer != answers[0]]:
        raise AssertionError(f"{', '.join(differing)} did not return the rows of {next(iter(results))}")
    return {name: statistics.median(times[warm_up:]) for name, times in seconds.items()}, answers[0]


def _comparable(result):
    return [sorted(rows) for rows in result] if isinstance(result, list) else result
