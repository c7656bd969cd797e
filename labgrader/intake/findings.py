"""What was noticed about a submission, by how much it matters."""

from dataclasses import dataclass, field


@dataclass
class Findings:
    """Sentences for the reason column of grades.csv."""

    problems: list[str] = field(default_factory=list)  # always need review
    doubts: list[str] = field(default_factory=list)  # need review if marks were lost
    notes: list[str] = field(default_factory=list)  # never need review

    def extend(self, other: "Findings", prefix: str = "") -> None:
        self.problems += [prefix + text for text in other.problems]
        self.doubts += [prefix + text for text in other.doubts]
        self.notes += [prefix + text for text in other.notes]
