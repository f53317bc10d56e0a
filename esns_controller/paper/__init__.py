"""The experiments of arXiv 2204.03974, section IV: its figures, and its numbers beside ours."""

from pathlib import Path

from esns_controller.paper import dual_arm, levels, optimality
from esns_controller.whole_file import write_text

EXPERIMENTS = (levels, optimality, dual_arm)


def repeat_experiments(folder: Path, duration: float | None = None) -> str:
    """Writes the figures and results.md, and returns that text. `duration` cuts each run short."""
    text = "\n\n".join(experiment.repeat(folder, duration) for experiment in EXPERIMENTS) + "\n"
    write_text(folder / "results.md", text)
    return text
