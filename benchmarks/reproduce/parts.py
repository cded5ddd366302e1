"""A part of the reproduction is a set of draws, each cached as it ends, and a report on them."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any
from zlib import crc32

import numpy as np

Result = dict[str, Any]
Results = dict[Any, list[Result]]  # by setting, in the order of the repeats


@dataclass(frozen=True)
class Part:
    name: str
    settings: Sequence[Any]
    draw: Callable[[Any, np.random.Generator], Result]
    report: Callable[[Results, Path], str]  # saves its figure in the folder, and returns Markdown


class Store:
    """One part's finished draws: a line of JSON each, so that a stopped run loses at most one."""

    def __init__(self, part: Part, folder: Path, repeats: int) -> None:
        self.part, self._repeats = part, repeats
        self._path = folder / f"{part.name}.jsonl"
        self._done = dict(_read_lines(self._path))

    def missing(self) -> list[tuple[Any, int]]:
        wanted = product(self.part.settings, range(self._repeats))
        return [draw for draw in wanted if self._key(*draw) not in self._done]

    def compute(self, setting: Any, repeat: int) -> None:
        key = self._key(setting, repeat)
        self._done[key] = self.part.draw(setting, np.random.default_rng(crc32(key.encode())))
        with self._path.open("a") as file:
            file.write("\n" + json.dumps([key, self._done[key]]))

    def results(self) -> Results:
        return {
            setting: [self._done[self._key(setting, repeat)] for repeat in range(self._repeats)]
            for setting in self.part.settings
        }

    def _key(self, setting: Any, repeat: int) -> str:
        return f"{self.part.name} {setting} {repeat}"


def _read_lines(path: Path) -> Iterator[tuple[str, Result]]:
    for line in path.read_text().splitlines() if path.exists() else ():
        try:
            yield json.loads(line)
        except json.JSONDecodeError:
            continue  # cut short when the run was stopped


def gather(results: list[Result], name: str) -> Any:
    return np.array([result[name] for result in results])


def mean_and_sd(values: Any, digits: int = 2) -> str:
    return f"{np.mean(values):.{digits}f} ({np.std(values, ddof=1):.{digits}f})"


def markdown_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
