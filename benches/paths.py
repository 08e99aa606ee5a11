"""Paths on real maps, against OMPL and the shortest. Takes the peer and a folder of maps."""

import cmath
import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from random import Random
from statistics import median

import numpy as np
import yaml
from PIL import Image
from tool import RMPL, duration, plan, table

RADIUS, MARGIN = 0.27, 0.05
CLEARANCE = RADIUS + MARGIN
CROWDED = ("nav2-warehouse", "willow")
SEED, QUERIES, STARRED = 0, 50, 5
LIMITS = {"max_acceleration": 1, "max_turn_rate": 1.5}
DIFFERENTIAL = {"model": "differential", **LIMITS}
CAR = {"model": "car", "turning_radius": 0.5, **LIMITS}


@dataclass
class Leg:
    """What `rmpl plan` made of one query. The length is infinite if it found no leg."""

    status: str
    length: float
    path_seconds: float
    map_seconds: float


@dataclass
class Query:
    """In metres. What OMPL was not run on is NaN, and what it did not find is infinite."""

    map: Path
    start: complex
    goal: complex
    shortest: float
    connect_seconds: float = math.nan
    connect: float = math.nan
    star: float = math.nan

    @property
    def is_straight(self) -> bool:
        return math.isclose(self.shortest, abs(self.goal - self.start))

    def plan(self, router: str = "auto", model: Mapping[str, object] | None = None) -> Leg:
        """Runs `rmpl` directly, as the memory meter of `tool.plan` takes longer than a query."""
        start, goal = ([place.real, place.imag] for place in (self.start, self.goal))
        vehicle = {**(model or {}), "radius": RADIUS, "margin": MARGIN, "start": start}
        world = {
            "map": str(self.map),
            "regions": {"goal": {"at": goal}},
            "vehicles": {"r": vehicle},
        }
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "mission").write_text("mission bench() { r @ goal }")
            Path(folder, "world").write_text(json.dumps(world))
            command = [str(RMPL), "plan", "mission", "--world", "world", "--json"]
            command += ["--router", router]
            output = subprocess.run(command, cwd=folder, capture_output=True, check=False).stdout
        result = json.loads(output)
        if result["status"] == "error":
            raise SystemExit(result["explanation"]["message"])
        length = next((leg["length"] for leg in result["trajectories"]), math.inf)
        stats = result["stats"]
        return Leg(result["status"], length, stats["path_seconds"], stats["map_seconds"])


def queries(peer: str, path: Path) -> list[Query]:
    """The map is read here by map_server's rules, apart from the planner's own reader."""
    keys = yaml.safe_load(path.read_text())
    pixels = np.asarray(Image.open(path.parent / keys["image"]).convert("RGBA"))[::-1]
    shade = pixels[..., :3].mean(axis=2) / 255
    occupancy = shade if keys["negate"] else 1 - shade
    is_graded = (keys.get("mode") == "scale") & (occupancy < keys["occupied_thresh"])
    is_free = ((occupancy <= keys["free_thresh"]) | is_graded) & (pixels[..., 3] == 255)
    size, (x, y, yaw) = keys["resolution"], keys["origin"]
    rows = "\n".join("".join(row) for row in np.where(is_free, "0", "1"))
    grid = f"{is_free.shape[1]} {is_free.shape[0]} {CLEARANCE / size}\n{rows}\n"
    command = [peer, str(SEED), str(QUERIES), str(STARRED)]
    drawn = []
    for line in subprocess.check_output(command, input=grid, text=True, timeout=900).splitlines():
        a, b, c, d, shortest, *found = map(float, line.split())
        ends = [complex(x, y) + complex(*it) * cmath.rect(size, yaw) for it in ((a, b), (c, d))]
        lengths = [size * length for length in found[1:]]
        drawn.append(Query(path, ends[0], ends[1], size * shortest, *found[:1], *lengths))
    return drawn


def excess(lengths: list[float], of: list[Query]) -> str:
    over = [100 * (it / query.shortest - 1) for it, query in zip(lengths, of, strict=False)]
    found = [it for it in over if math.isfinite(it)]
    missed = f", {len(over) - len(found)} not found" * (len(found) < len(over))
    return f"{median(found):z.1f}%, at most {max(found):z.1f}%{missed}" if found else "none found"


def map_times(joined: list[Query], runs: list[Leg]) -> list[str]:
    """The time to read the map, and the time to build its roadmap.

    `map_seconds` covers both. Only a leg that is not straight needs the roadmap, and the RRT never
    does, so the difference between the two routers on such a leg is the time to build it.
    """
    reading = median(query.plan("rrt").map_seconds for query in joined[:5])
    bent = [run for query, run in zip(joined, runs, strict=True) if not query.is_straight]
    building = [run.map_seconds - reading for run in bent]
    return [duration(reading), duration(median(building)) if building else "not needed"]


def against_ompl(maps: dict[str, list[Query]]) -> Iterator[list[str]]:
    for name, drawn in maps.items():
        joined = [query for query in drawn if query.shortest < math.inf]
        runs = [query.plan() for query in joined]
        yield [
            name,
            *map_times(joined, runs),
            duration(median(run.path_seconds for run in runs)),
            duration(median(query.connect_seconds for query in joined)),
            excess([run.length for run in runs], joined),
            excess([query.connect for query in joined], joined),
            excess([query.star for query in joined[:STARRED]], joined),
        ]


def rrt_against_ompl(maps: dict[str, list[Query]]) -> Iterator[list[str]]:
    """A row for OMPL on each map, and one for each model under `--router rrt`."""

    def cells(lengths: list[float], seconds: list[float], of: list[Query]) -> list[str]:
        found = [index for index, length in enumerate(lengths) if math.isfinite(length)]
        times = [seconds[index] for index in found]
        return [
            f"{len(found)} of {len(of)}",
            f"{duration(median(times))}, at most {duration(max(times))}" if found else "",
            excess([lengths[index] for index in found], [of[index] for index in found]),
        ]

    for name, drawn in maps.items():
        joined = [query for query in drawn if query.shortest < math.inf]
        peer = cells([it.connect for it in joined], [it.connect_seconds for it in joined], joined)
        yield [name, "OMPL's RRTConnect", *peer]
        for label, model, some in [
            ("Holonomic", None, joined),
            ("Differential", DIFFERENTIAL, joined),
            ("Car", CAR, joined[: QUERIES // 2]),
        ]:
            runs = [query.plan("rrt", model) for query in some]
            lengths = [run.length for run in runs]
            yield ["", label, *cells(lengths, [run.path_seconds for run in runs], some)]


def other_queries(maps: dict[str, list[Query]]) -> Iterator[list[str]]:
    def cell(runs: list[Leg], status: str) -> str:
        times = [run.path_seconds for run in runs if run.status == status]
        taken = f" in {duration(median(times))}" if times else ""
        return f"{len(times)} of {len(runs)}{taken}" if runs else "none drawn"

    for name, drawn in maps.items():
        joined = [query for query in drawn if query.shortest < math.inf][: QUERIES // 2]
        apart = [query for query in drawn if query.shortest == math.inf][: QUERIES // 2]
        yield [
            name,
            cell([query.plan() for query in apart], "infeasible"),
            cell([query.plan(model=DIFFERENTIAL) for query in joined], "optimal"),
            cell([query.plan(model=CAR) for query in joined], "optimal"),
        ]


def fleets(maps: dict[str, list[Query]]) -> Iterator[list[str]]:
    """Each vehicle works at four of 30 places. Without bodies, they keep as far from the walls."""
    for name in [name for name in CROWDED if name in maps]:
        joined = [query for query in maps[name] if query.shortest < math.inf]
        starts, goals = zip(*((it.start, it.goal) for it in joined), strict=True)
        regions = {f"p{k}": {"at": [it.real, it.imag], "radius": 0.5} for k, it in enumerate(goals)}
        for count in (2, 5, 10, 20):
            rng = Random(count)
            jobs = [[f"r{k}.work() @ p{rng.randrange(30)}" for _ in range(4)] for k in range(count)]
            steps = f"all {{ {', '.join('{' + '; '.join(job) + '}' for job in jobs)} }}"
            runs = []
            for radius in (RADIUS, 0):
                body = {"model": "differential", "radius": radius, "margin": CLEARANCE - radius}
                vehicles = {
                    f"r{k}": body | LIMITS | {"start": [start.real, start.imag]}
                    for k, start in enumerate(starts[:count])
                }
                world = {"map": str(joined[0].map), "regions": regions, "vehicles": vehicles}
                runs.append(plan(steps, world=json.dumps(world)))
            real, ghosts = runs
            costs = [(real.cost, ghosts.cost), (real.makespan, ghosts.makespan)]
            ratios = [f"{a / b:.2f}" if a and b else real.status for a, b in costs]
            yield [name, str(count), duration(real.seconds), *ratios]


def widths() -> Iterator[list[str]]:
    """The same 20 walls at two scales, each with a door of 1 m at alternate ends."""
    for width in (40, 4000):
        walls = [[width * (k + 1) / 21, k % 2, 0.2, width - 1] for k in range(20)]
        world = {
            "bounds": [0, 0, width, width],
            "obstacles": [{"rectangle": wall} for wall in walls],
            "regions": {"goal": {"at": [width - 1, 1]}},
            "vehicles": {"r": {"radius": RADIUS, "start": [1, 1]}},
        }
        runs = [plan("r @ goal", world=json.dumps(world)) for _ in range(9)]
        times = [median(it.map_seconds for it in runs), median(it.path_seconds for it in runs)]
        yield [f"{width} m", f"{runs[0].cost:.0f} m", *map(duration, times)]


def main(peer: str, folder: str) -> None:
    maps = {it.parent.name: queries(peer, it) for it in sorted(Path(folder).glob("*/*.yaml"))}
    maps = {name: drawn for name, drawn in maps.items() if drawn}
    heads = [
        "Map read in",
        "Roadmap built in",
        "`path_seconds`",
        "RRTConnect",
        "Over the shortest",
    ]
    table("Paths against OMPL", ["Map", *heads, "RRTConnect", "RRT\\*"], against_ompl(maps))
    heads = ["Map", "Planner", "Reached", "Time", "Over the shortest"]
    table("The RRT against OMPL", heads, rrt_against_ompl(maps))
    table("Other queries", ["Map", "No way, proven", "Differential", "Car"], other_queries(maps))
    table("Fleets", ["Map", "Vehicles", "Planned in", "Travel", "Makespan"], fleets(maps))
    table("Width", ["World", "Path", "`map_seconds`", "`path_seconds`"], widths())


if __name__ == "__main__":
    main(*sys.argv[1:])
