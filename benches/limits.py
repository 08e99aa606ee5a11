"""What a refusal takes, and how time and memory grow with each kind of input, under a 2 GB cap."""

import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from tool import METER, RMPL, duration, table

Files = dict[str, str]
MAP = "{image: i, resolution: 0.05, origin: [0, 0, 0], free_thresh: 0.1, occupied_thresh: 0.6}"
DEFAULT_FILES = {"m": "mission m() { }", "w": "{}", "e": "[]", "map": MAP}
BLACK, WHITE = "\0", "\x7f"


def run(files: Files, command: str = "plan") -> tuple[float, float, str]:
    """The seconds and the megabytes of the whole process, and what it prints."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in (DEFAULT_FILES | files).items():
            Path(folder, name).write_text(text)
        line = f"ulimit -v 2000000; exec {RMPL} {command} m --world w --json"
        started = time.perf_counter()
        output = subprocess.check_output(
            [sys.executable, "-c", METER, "bash", "-c", line], cwd=folder, text=True
        )
        seconds = time.perf_counter() - started
    return seconds, int(output.splitlines()[-1]) / 1024, output


def mission(steps: str) -> str:
    return f"mission m() {{ {steps} }}"


def listed(count: int, item: str, between: str = ", ") -> str:
    return between.join(item.replace("$", str(n)) for n in range(count))


def refusals() -> Iterator[list[str]]:
    speckle = "".join(random.Random(0).choices(BLACK + WHITE, k=2000**2))
    wide = mission("achieve x = y") + " activity A(a, b, c, d) { %s go(a, b, c, d); set x = y }"
    things = f"objects: {{thing: [{listed(300, 'o$')}]}}"
    for name, files in {
        "Bytes": {"m": " " * (33 << 20)},
        "Words": {"m": mission("a();" * 800_000)},
        "Nesting": {"m": mission("{" * 100_000)},
        "Steps": {"m": mission("repeat 9999 repeat 9999 a()")},
        "Calls for a goal": {"m": wide % "", "w": things},
        "Bindings": {
            "m": wide % "ask fit(d) = yes and fit(d) != yes;",
            "w": f"{things}\nstate: {{{listed(300, 'fit(o$): yes')}}}",
        },
        "Cells": {"w": "map: map", "i": "P5 20000 20000 255\n"},
        "Corners": {"w": "map: map", "i": f"P5 2000 2000 127\n{speckle}"},
    }.items():
        seconds, megabytes, output = run(files)
        if '"status":"error"' not in output:
            raise SystemExit(f"{name}: {output[:300]}")
        yield [name, duration(seconds), f"{megabytes:.0f} MB"]


def hall(cells: int) -> Files:
    """Square, with a pillar of 0.5 m every 3 m."""
    side = int(cells**0.5)
    rows = [WHITE * side, ((WHITE * 50 + BLACK * 10) * side)[:side]]
    image = f"P5 {side} {side} 127\n" + "".join(rows[y % 60 >= 50] for y in range(side))
    far = side // 60 * 3 - 2
    world = f"map: map\nregions: {{a: {{at: [{far}, {far}]}}}}\n"
    world += "vehicles: {r: {radius: 0.3, start: [1, 1]}}"
    return {"m": mission("r @ a"), "w": world, "i": image}


def lights(count: int) -> Files:
    action = "(:action on :parameters (?l) :precondition (wired ?l) :effect (lit ?l))"
    domain = f"(define (domain d) (:predicates (lit ?l) (wired ?l)) {action})"
    parts = f"(:objects {listed(count, 'l$', ' ')}) (:init {listed(count, '(wired l$)', ' ')})"
    return {
        "m": f"{domain} (define (problem p) {parts} (:goal (and {listed(count, '(lit l$)', ' ')})))"
    }


# Each kind of input: its usual size, the command that reads it, and its files at any size.
KINDS: list[tuple[str, int, str, Callable[[int], Files]]] = [
    (
        "Commands, checked",
        20_000,
        "check",
        lambda n: {"m": mission(listed(n, "r.a($) [1, 2]", ";"))},
    ),
    (
        "Commands, with a report",
        2_000,
        "plan --report r",
        lambda n: {"m": mission(listed(n, "r.a($) [1, 2]", ";"))},
    ),
    (
        "Uncertain commands",
        200,
        "plan",
        lambda n: {"m": mission(f"{{ repeat {n} a() uncertain [1, 2] }} [0, {2 * n}]")},
    ),
    ("PDDL goals, checked", 2_000, "check", lights),
    ("Map cells", 1_000_000, "plan", hall),
    (
        "Regions",
        5_000,
        "plan",
        lambda n: {"w": f"regions: {{{listed(n, 'r$: {at: [$, 0]}')}}}"},
    ),
    (
        "Events",
        5_000,
        "simulate --events e",
        lambda n: {
            "m": mission(f"a() [{n}, INF]"),
            "e": listed(n, "- {at: $, observe: {x: $}}", "\n"),
        },
    ),
]


def growth() -> Iterator[list[str]]:
    for name, usual, command, files in KINDS:
        small, large = (min(run(files(n), command) for _ in range(2)) for n in (usual, 10 * usual))
        if not any(word in large[2] for word in ('"ok"', '"optimal"', '"succeeded"')):
            raise SystemExit(f"{name}: {large[2][:300]}")
        yield [name, f"{usual:,}", *(f"{duration(it[0])}, {it[1]:.0f} MB" for it in (small, large))]


if __name__ == "__main__":
    table("Refusals", ["Too many", "Time", "Memory"], refusals())
    table("Growth", ["Input", "Usual", "At that", "At ten times that"], growth())
