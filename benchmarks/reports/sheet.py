"""Print results as Markdown tables, and keep count of the targets missed."""

from dataclasses import dataclass


@dataclass
class Sheet:
    missed: int = 0

    def table(self, title: str, *columns: str) -> None:
        print(f"\n{title}\n")
        self.row(*columns)
        self.row(*["---"] * len(columns))

    def row(self, *cells: str) -> None:
        print("|", " | ".join(cells), "|", flush=True)

    def at_least(self, value: float, target: float, style: str = ".1%") -> str:
        return self._marked(format(value, style), value >= target)

    def at_most(self, value: float, target: float, style: str = ".1%") -> str:
        return self._marked(format(value, style), value <= target)

    def _marked(self, text: str, met: bool) -> str:
        self.missed += not met
        return text if met else f"{text} MISSED"
