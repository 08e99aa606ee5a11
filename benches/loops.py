"""How the time and memory of `rmpl simulate` grow with the rounds of a loop.

The memory is that of the whole process. It includes the events file and the simulation's own log,
which both grow with the rounds, so it is set beside that of reading the events alone.
"""

import json
import tempfile
from pathlib import Path

from tool import duration, measure, table

ROUNDS = (1_000, 10_000, 100_000)
RUNS = 3
ROUNDS_PER_FAILURE = 10
MISSION = "mission m() { do loop retry 2 r.work() about 1 watching shift = over }"


def events(rounds: int, failures: int) -> str:
    """Each `command` event is for one dispatch, so the successes are listed too."""
    outcomes = (["fail"] + ["succeed"] * ROUNDS_PER_FAILURE) * failures
    lines = [f"- {{command: work, outcome: {outcome}}}" for outcome in outcomes]
    return "\n".join([*lines, f"- {{at: {rounds + failures + 0.5}, observe: {{shift: over}}}}"])


def row(rounds: int, failures: int) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "loop").write_text(MISSION)
        Path(folder, "once").write_text("mission m() { try r.work() otherwise r.work() }")
        Path(folder, "events").write_text(events(rounds, failures))
        flags = ["--events", "events", "--json"]
        runs = [measure(["simulate", "loop", *flags], folder) for _ in range(RUNS)]
        events_alone = measure(["simulate", "once", *flags], folder)
    best = min(runs, key=lambda run: run.cpu_seconds)
    result = json.loads(best.output)
    log = [entry["event"] for entry in result["log"]]
    found = (result["outcome"], log.count("finish"), log.count("fail"))
    if found != ("succeeded", rounds, failures):
        raise SystemExit(f"{rounds} rounds with {failures} failures gave {found}")
    return [
        f"{rounds:,}",
        f"{failures:,}",
        duration(best.cpu_seconds),
        f"{1e6 * best.cpu_seconds / rounds:.0f} µs",
        f"{best.megabytes:.0f} MB",
        f"{events_alone.megabytes:.0f} MB",
    ]


def main() -> None:
    heads = ["Rounds", "Failures", "CPU time", "For each round", "Peak memory", "The events alone"]
    cases = [(it, 0) for it in ROUNDS] + [(it, it // ROUNDS_PER_FAILURE) for it in ROUNDS]
    table("Loops", heads, (row(*case) for case in cases))


if __name__ == "__main__":
    main()
