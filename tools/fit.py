"""Fits the beat model's parameters, and writes their table: python tools/fit.py [--folds].

It maximises the probability of each interval's label, by damped Gauss-Newton steps on seeded
samples of the examples, from the table's starting values. With --folds it leaves out half
of the subjects in turn, and writes the parameters that benchmarks/scores.py tests on them.
"""

import csv
import json
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import labelled
import numpy as np
import scores
import training
from scipy.optimize import brentq
from scipy.special import expit, logit

from unspike.hrv._correction.parameters import for_kernel
from unspike.hrv._correction.search import Search
from unspike.hrv._formats.recording import HUMAN_LIMITS

ROOT = Path(__file__).parents[1]
TABLE = ROOT / "src/unspike/hrv/_correction/parameters.tsv"
SEED = 0
STEPS = 4
SAMPLED = 0.16  # the share of the intervals behind the derivatives of each step
WRONG_LABELS = (0.002, 0.02)  # the share of faults labelled normal, and of the reverse
PRIOR = 40.0  # precision of each free parameter about its start
NUDGE = 0.12  # for derivatives; wide, because pruning makes the loss rough
SUREST = 8.0  # log odds; the search prunes whatever is less likely than this
FLIP = 1.5  # log odds
LONGEST_STEP = 0.7
MEMORY = 0.5  # the share of earlier samples in the gradient and the curvature

# From each range to the whole line, and back.
RANGES = {
    "positive": (np.log, np.exp),
    "share": (logit, expit),
    "count": (lambda x: np.log(x - 1), lambda x: 1 + np.exp(x)),
    "signed": (lambda x: 3 * np.arctanh(x), lambda x: np.tanh(x / 3)),
    "real": (lambda x: 4 * x, lambda x: x / 4),
}
with TABLE.open(encoding="utf-8", newline="") as file:
    ROWS = list(csv.DictReader(file, delimiter="\t"))
FITTED = [row for row in ROWS if row["range"] != "set"]


def to_vector(column):
    return np.array(
        [RANGES[row["range"]][0](float(v)) for row in FITTED for v in row[column].split()]
    )


def to_values(vector):
    free = iter(vector)
    return {row["name"]: [*map(float, row["start"].split())] for row in ROWS} | {
        row["name"]: [
            float(f"{RANGES[row['range']][1](next(free)):.4g}") for _ in row["start"].split()
        ]
        for row in FITTED
    }


def _search(example):
    # Scaled from the species' limits to the human ones, so that one search can take them all.
    rr = example.rr * HUMAN_LIMITS[0] / example.shortest
    return Search.of(rr, rr < 0, np.zeros(len(rr), np.uint16), HUMAN_LIMITS, 5, "clean")


@dataclass(frozen=True)
class Batch:
    """Examples end to end, each a chunk of one search."""

    search: Search
    normal: np.ndarray
    weight: np.ndarray

    @classmethod
    def of(cls, examples):
        searches = [_search(example) for example in examples]
        offsets = np.cumsum([0, *(len(e.rr) for e in examples[:-1])])
        joined = {
            name: np.concatenate([getattr(search, name) for search in searches])
            for name in ("intervals", "after_gap", "forbidden", "levels", "ticks")
        }
        chunks = np.concatenate([s.chunks + at for s, at in zip(searches, offsets, strict=True)])
        return cls(
            replace(searches[0], chunks=chunks, **joined),
            np.concatenate([e.normal for e in examples]),
            np.concatenate([e.weight for e in examples]),
        )

    def log_odds(self, vector):
        probability = self.search.run(for_kernel(to_values(vector)), None).probability
        return logit(probability.clip(expit(-SUREST), expit(SUREST)))

    def losses(self, log_odds):
        labelled_normal = _labelled_normal(log_odds)
        return -self.weight * np.log(np.where(self.normal, labelled_normal, 1 - labelled_normal))


def _labelled_normal(log_odds):
    return WRONG_LABELS[1] + (1 - sum(WRONG_LABELS)) * expit(log_odds)


def quadratic(batch, vector, side):
    """The loss's gradient and curvature, from nudges of this sign."""
    base = batch.log_odds(vector)
    rows = np.flatnonzero((abs(base) < SUREST - 0.01) & (batch.weight > 0))
    # A whole account can flip at a stroke, which is no slope.
    slopes = np.array(
        [
            (batch.log_odds(vector + nudge) - base)[rows]
            for nudge in side * NUDGE * np.eye(len(vector))
        ]
    ).clip(-FLIP, FLIP) / (side * NUDGE)
    p, q = expit(base[rows]), _labelled_normal(base[rows])
    change = (1 - sum(WRONG_LABELS)) * p * (1 - p)
    weight = batch.weight[rows] * change / (q * (1 - q))
    return slopes @ (weight * (q - batch.normal[rows])), (slopes * (weight * change)) @ slopes.T


def best_steps(batch, vector, start, gradient, curvature):
    """The damped Newton steps that lower the loss itself, best first."""

    def loss(candidate):
        misfit = batch.losses(batch.log_odds(candidate)).sum()
        return misfit + PRIOR / 2 * np.sum((candidate - start) ** 2)

    candidates = [vector]
    for damping in (1, 4, 16):
        damped = curvature + damping * PRIOR * np.eye(len(vector))
        move = np.linalg.solve(damped, PRIOR * (start - vector) - gradient)
        candidates += [
            vector + (size * move).clip(-LONGEST_STEP, LONGEST_STEP)
            for size in (0.1, 0.25, 0.5, 1, 2)
        ]
    losses = [loss(candidate) for candidate in candidates]
    print(f"loss {losses[0]:.0f}, and {min(losses):.0f} at best", flush=True)
    return [candidates[k] for k in np.argsort(losses) if losses[k] < losses[0]]


def sample(examples, everything, vector, rng):
    """A share of the examples, favouring those in doubt, and weighted to make up for it."""
    log_odds, lengths = everything.log_odds(vector), np.array([len(e.rr) for e in examples])
    doubt = everything.weight * expit(log_odds) * expit(-log_odds)
    interest = np.add.reduceat(doubt + everything.losses(log_odds) / 10, lengths.cumsum() - lengths)
    interest = (interest / lengths) ** 0.75
    size = SAMPLED * lengths.sum()
    scale = brentq(lambda scale: np.minimum(scale * interest, 1) @ lengths - size, 0, 1e12)
    return [
        replace(example, weight=example.weight / chance)
        for example, chance in zip(examples, np.minimum(scale * interest, 1), strict=True)
        if rng.random() < chance
    ]


def fit(examples, guarded):
    """If `guarded`, no step may miss a goal, on any subject, by more than the start does."""

    def shortfalls(vector):
        method = scores.with_parameters(to_values(vector))
        return scores.shortfalls(scores.everything(labelled.DATA, method) if guarded else ())

    rng, start, everything = np.random.default_rng(SEED), to_vector("start"), Batch.of(examples)
    vector = start
    gradient, curvature, allowed = 0, 0, {goal: max(by, 0) for goal, by in shortfalls(start)}
    for number in range(STEPS):
        batch, kept = Batch.of(sample(examples, everything, vector, rng)), MEMORY * (number > 0)
        slope, bend = quadratic(batch, vector, (-1) ** number)
        gradient, curvature = (
            kept * gradient + (1 - kept) * slope,
            kept * curvature + (1 - kept) * bend,
        )
        # Steps are judged on all the examples, or they would fit the sample.
        steps = best_steps(everything, vector, start, gradient, curvature)
        moved = next(
            (step for step in steps if all(by <= allowed[goal] for goal, by in shortfalls(step))),
            vector,
        )
        print(f"  moved by {np.linalg.norm(moved - vector):.2f}", flush=True)
        gradient, vector = gradient + curvature @ (moved - vector), moved
    return vector


def write_table(values):
    with TABLE.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, ROWS[0], delimiter="\t", lineterminator="\n")
        writer.writeheader()
        writer.writerows(
            row | {"value": " ".join(f"{v:g}" for v in values[row["name"]])} for row in ROWS
        )


if __name__ == "__main__":
    examples = list(training.examples(labelled.DATA, np.random.default_rng(SEED)))
    if "--folds" in sys.argv:
        held_out = [
            to_values(
                fit([e for e in examples if labelled.fold_of(e.subject) != fold], guarded=False)
            )
            for fold in range(labelled.FOLDS)
        ]
        labelled.HELD_OUT.write_text(json.dumps(held_out) + "\n")
    else:
        write_table(to_values(fit(examples, guarded=True)))
