"""`Solver.solve` against DAQP, both called from Python on the same recorded problems.

DAQP gets every advantage. Its models are built once and warm started, and its arrays are ready
before the clock starts. That includes what it would have to find out for itself: the widened
bounds, the directions to drop, and what the levels above achieved.
"""

import argparse
import sys
from collections.abc import Callable, Iterator
from copy import deepcopy
from time import thread_time_ns
from typing import NamedTuple

import daqp
import numpy as np

from benchmarks.problems import CONTROLLERS, CYCLES, record
from benchmarks.timing import Contender, report, time_in_turns
from esns_controller.control.problem import Problem
from esns_controller.solver import Result, Solver
from esns_controller.solver.paper.settled import RANK, filled

BIG_M = 1e8  # the weight of (1 - s)^2 in the paper's program for one level
UNBOUNDED = 1e30
EQUALITY = 5  # DAQP's mark for a row that is always active
AGREEMENT = 1e-3  # the big M and DAQP's tolerances allow no better
OURS, PER_LEVEL, HIERARCHICAL = "fast_opt", "DAQP, a program a level", "DAQP, hierarchical mode"


class Program(NamedTuple):
    """The leading bounds, those without a row, are simple bounds."""

    H: np.ndarray
    f: np.ndarray
    rows: np.ndarray
    upper: np.ndarray
    lower: np.ndarray
    sense: np.ndarray
    break_points: np.ndarray | None = None


class Block(NamedTuple):
    rows: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    sense: int = 0


def stacked(H: np.ndarray, f: np.ndarray, blocks: list[Block]) -> Program:
    rows, lower, upper = (np.concatenate([block[i] for block in blocks]) for i in range(3))
    sense = np.concatenate([np.full(len(block.lower), block.sense) for block in blocks])
    upper, lower = np.minimum(upper, UNBOUNDED), np.maximum(lower, -UNBOUNDED)
    return Program(H, f, rows, upper, lower, sense.astype(np.intc))


def programs_per_level(problem: Problem, answer: Result) -> Iterator[Program]:
    """The paper's program in (u, 1 - s), for each level that has a task."""
    u, n = answer.u, len(answer.u)
    H = np.diag([*np.ones(n), BIG_M])
    f = np.append(-problem.u_ref, 0)
    box, *levels = (filled(level, n) for level in problem.levels)
    above = [Block(np.zeros((0, n + 1)), np.append(box.lower, 0), np.append(box.upper, 1))]
    null_space = np.eye(n)
    for level, scale in zip(levels, answer.scales[1:], strict=True):
        values, rows = level.C @ u, np.pad(level.C, [(0, 0), (0, 1)])
        above.append(Block(rows, np.minimum(level.lower, values), np.maximum(level.upper, values)))
        left, gains, right = np.linalg.svd(level.A @ null_space)
        rank = np.count_nonzero(gains > RANK * np.linalg.norm(level.A, axis=1).max(initial=0))
        if rank == 0:
            continue
        kept = np.eye(rank) if rank == len(level.A) else left[:, :rank].T
        A, b, null_space = kept @ level.A, kept @ level.b, null_space @ right[rank:].T
        wanted = A @ u + (1 - scale) * b  # b - drift, unless no scale was possible
        yield stacked(H, f, [*above, Block(np.column_stack([A, b]), wanted, wanted, EQUALITY)])
        above.append(Block(np.pad(A, [(0, 0), (0, 1)]), A @ u, A @ u, EQUALITY))


def hierarchical_program(problem: Problem, answer: Result) -> list[Program]:
    """This mode has no scale: a task that is too fast gets the least-squares error instead."""
    n = len(answer.u)
    box, *levels = (filled(level, n) for level in problem.levels)
    blocks = [Block(np.zeros((0, n)), box.lower, box.upper)]
    for level in levels:
        wanted = level.b - level.drift
        blocks += [Block(level.C, level.lower, level.upper), Block(level.A, wanted, wanted)]
    ends = np.unique(np.cumsum([len(block.lower) for block in blocks])).astype(np.intc)
    return [stacked(np.eye(n), -problem.u_ref, blocks)._replace(break_points=ends)]


def daqp_contender(cycles: list[list[Program]]) -> Contender:
    """Keeps one model for each level and shape, and updates only what changes."""
    varies = any(not np.array_equal(cycle[0].f, cycles[0][0].f) for cycle in cycles)

    def run() -> Iterator[Callable[[], np.ndarray]]:
        models: dict[tuple, tuple[daqp.Model, Program]] = {}
        calls = []

        def solve() -> np.ndarray:
            for model, f, rows, upper, lower in calls:
                model.update(None, f, rows, upper, lower)
                x = model.solve()[0]
            return x

        for programs in cycles:
            calls.clear()
            for k, program in enumerate(programs):
                if (key := (k, program.sense.tobytes())) not in models:
                    models[key] = daqp.Model(), deepcopy(program)
                    models[key][0].setup(*models[key][1])
                model, own = models[key]
                overwrite(own, program, ("f", "rows", "upper", "lower"))
                calls.append((model, own.f if varies else None, own.rows, own.upper, own.lower))
            yield solve

    return run


def our_contender(problems: list[Problem], method: str, warm_start: bool = True) -> Contender:
    def run() -> Iterator[Callable[[], np.ndarray]]:
        levels, H, u_ref = own = deepcopy(problems[0])
        solver = Solver(len(u_ref), method, warm_start)

        def solve() -> np.ndarray:
            return solver.solve(levels, H, u_ref).u

        for problem in problems:
            overwrite(own, problem, ("H", "u_ref"))
            for level, recorded in zip(levels, problem.levels, strict=True):
                overwrite(level, recorded, ("A", "b", "drift", "C", "lower", "upper"))
            yield solve

    return run


def overwrite(own: object, recorded: object, fields: tuple[str, ...]) -> None:
    """Every contender gets its arrays rewritten in place, as a controller would do."""
    for field in fields:
        if (array := getattr(own, field)) is not None:
            array[...] = getattr(recorded, field)


def agrees(contender: Contender, problems: list[Problem], answers: list[Result]) -> np.ndarray:
    """Two rows: in which cycles every task gets the same motion, and in which u is the same.

    They differ where a joint barely helps a scaled task: the exact largest scale uses it in full.
    """
    errors = []
    for solve, problem, answer in zip(contender(), problems, answers, strict=True):
        error = solve()[: len(answer.u)] - answer.u
        tasks = np.vstack([level.A for level in problem.levels if level.A is not None])
        errors.append([np.abs(tasks @ error).max(), np.abs(error).max()])
    return np.transpose(errors) < AGREEMENT


def against_daqp(problems: list[Problem], passes: int) -> bool:
    """Prints the comparison, and returns whether DAQP mostly reached the same answers."""
    if problems[0].H is not None or problems[0].levels[0].C is not None:
        raise ValueError("the comparison needs H = I, and the joint bounds as the first level")
    solver = Solver(len(problems[0].u_ref))
    answers = [solver.solve(*problem) for problem in problems]
    contenders = {OURS: our_contender(problems, OURS)}
    for name, build in ((PER_LEVEL, programs_per_level), (HIERARCHICAL, hierarchical_program)):
        pairs = zip(problems, answers, strict=True)
        contenders[name] = daqp_contender([list(build(*pair)) for pair in pairs])
    times = time_in_turns(contenders, len(problems), passes)
    print(report(times, OURS))

    same, same_u = agrees(contenders[PER_LEVEL], problems, answers)
    print(f"  A program a level gives our tasks in {same.sum()} cycles, our u in {same_u.sum()}.")
    if same.any() and not same.all():
        print("  In those alone:")
        print(report({name: times[name][same] for name in (OURS, PER_LEVEL)}, OURS))
    whole = np.array([r.scales.min() == 1 and not any(r.residuals) for r in answers])
    matches = np.count_nonzero(agrees(contenders[HIERARCHICAL], problems, answers)[1] & whole)
    print(f"  The hierarchical mode gives our u in {matches} of the {whole.sum()} unscaled cycles.")
    return bool(same.mean() > 0.9)


def among_variants(problems: list[Problem]) -> None:
    variants = {"basic": ("basic", False), "fast": ("fast", False)}
    for method in ("opt", OURS):
        variants |= {f"{method}, cold": (method, False), method: (method, True)}
    contenders = {name: our_contender(problems, *variant) for name, variant in variants.items()}
    times = time_in_turns(contenders, len(problems), passes=1, clock=thread_time_ns)
    print(report(times, "fast"))
    answers = {}
    for name, variant in variants.items():
        solver = Solver(len(problems[0].u_ref), *variant)
        results = [solver.solve(*problem) for problem in problems]
        answers[name] = np.array([result.u for result in results])
        iterations = [result.iterations for result in results]
        scales = np.mean([result.scales[1:] for result in results], axis=0).round(4)
        counts = f"{np.mean(iterations):5.2f} iterations, at most {max(iterations):3}"
        print(f"  {name:14}  {counts}; mean scales {scales}")
    print(f"  fast is within {np.abs(answers['fast'] - answers['basic']).max():.1e} of basic.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cycles", type=int, help=f"default: {CYCLES}, or 400 for the variants")
    parser.add_argument("--passes", type=int, default=3)
    parser.add_argument("--variants", action="store_true", help="compare our methods instead")
    arguments = parser.parse_args()
    cycles = arguments.cycles or (400 if arguments.variants else CYCLES)
    comparable = True
    for name, make in CONTROLLERS.items():
        problems = record(make(), cycles)
        print(f"{name}: {len(problems[0].u_ref)} joints, {len(problems)} cycles", flush=True)
        if arguments.variants:
            among_variants(problems)
        else:
            comparable &= against_daqp(problems, arguments.passes)
    if not comparable:
        sys.exit("DAQP did not solve the same problems, so the ratios mean nothing.")


if __name__ == "__main__":
    main()
