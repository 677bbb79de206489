"""Make random one-line errors in the science, one at a time in a copy, and see which of them the tests catch.

    python scripts/mutate.py --seed 1 [--count 60] [--only 3 17] [--own-folder]

Run `make test` first, so that the copies need not compile everything. Read each error that is not caught: some change
no behaviour, as in a block size.
"""

import argparse
import ast
import copy
import os
import random
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDERS = ("solar", "clouds", "sky", "planes", "weather", "summary", "national")
OTHER_TESTS = ("site", "workflows", "stations", "scans", "export")

OPERATORS = {ast.Add: ast.Sub, ast.Mult: ast.Div, ast.BitAnd: ast.BitOr, ast.And: ast.Or, ast.Eq: ast.NotEq}
OPERATORS |= {ast.Lt: ast.Gt, ast.LtE: ast.GtE, ast.Is: ast.IsNot, ast.In: ast.NotIn}
OPERATORS |= {new: old for old, new in OPERATORS.items()} | {ast.Pow: ast.Mult, ast.FloorDiv: ast.Mult}
NAMES = {"min": "max", "minimum": "maximum", "fmin": "fmax", "argmin": "argmax", "any": "all", "sin": "cos"}
NAMES |= {"floor": "ceil", "sum": "mean", "east": "north", "lat": "lon", "dhi": "ghi", "zenith": "azimuth"}
NAMES |= {new: old for old, new in NAMES.items()}


def changed(node):
    """A wrong version of `node`, or None if we know of none."""
    wrong = copy.copy(node)
    match node:
        case ast.Constant(value=bool(value)):
            wrong.value = not value
        case ast.Constant(value=int(value)):
            wrong.value = value + max(1, value // 5)
        case ast.Constant(value=float(value)):
            wrong.value = float(f"{value * 1.2:.4g}") or 1.0
        case ast.BinOp(op=op) | ast.BoolOp(op=op) | ast.AugAssign(op=op) if type(op) in OPERATORS:
            wrong.op = OPERATORS[type(op)]()
        case ast.Compare(ops=[op, *rest]) if type(op) in OPERATORS:
            wrong.ops = [OPERATORS[type(op)](), *rest]
        case ast.UnaryOp(operand=operand):
            return operand
        case ast.Attribute(attr=name, ctx=ast.Load()) if name in NAMES:
            wrong.attr = NAMES[name]
        case ast.Call(func=ast.Name(id=name)) if name in ("min", "max", "any", "all"):
            wrong.func = ast.Name(NAMES[name])
        case _:
            return None
    return wrong


def code_in(node):
    """Every node but annotations and decorators."""
    yield node
    for field, value in ast.iter_fields(node):
        if field not in ("annotation", "returns", "decorator_list"):
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, ast.AST):
                    yield from code_in(child)


def mutations():
    """For each (file, line number), its wrong versions."""
    found = {}
    for path in sorted(path for folder in FOLDERS for path in (ROOT / "geo_skyrad" / folder).glob("*.py")):
        lines = path.read_bytes().splitlines()
        for node in code_in(ast.parse(path.read_bytes())):
            if (wrong := changed(node)) and node.lineno == node.end_lineno:
                line, text = lines[node.lineno - 1], ast.unparse(wrong)
                text = f"({text})" if isinstance(wrong, ast.BinOp | ast.BoolOp) else text
                new = line[: node.col_offset] + text.encode() + line[node.end_col_offset :]
                found.setdefault((path.relative_to(ROOT), node.lineno), []).append(new)
    return found


def first_failure(path, number, wrong, own_folder):
    """The first quick test that fails with that line, or None."""
    folders = [path.parent.name] if own_folder else dict.fromkeys([path.parent.name, *FOLDERS, *OTHER_TESTS])
    with tempfile.TemporaryDirectory() as scratch:
        tree = Path(scratch, "tree")
        shutil.copytree(ROOT, tree, ignore=shutil.ignore_patterns(".*", "build", "demo"))
        Path(scratch, "shared").symlink_to(ROOT.parent / "shared")
        lines = (tree / path).read_bytes().splitlines()
        lines[number - 1] = wrong
        (tree / path).write_bytes(b"\n".join(lines) + b"\n")
        command = [sys.executable, "-m", "pytest", "-xq", "--tb=no", "-m", "not slow", f"--basetemp={scratch}/tests"]
        command += [f"tests/{folder}" for folder in folders]
        done = subprocess.run(
            command, cwd=tree, env=os.environ | {"PYTHONPATH": str(tree)}, capture_output=True, text=True
        )
    failures = [line.split()[1] for line in done.stdout.splitlines() if line.startswith(("FAILED", "ERROR"))]
    return next(iter(failures), f"exit status {done.returncode}") if done.returncode else None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, required=True)
    parser.add_argument("--count", type=int, default=60)
    parser.add_argument("--only", type=int, nargs="+", help="try only these of the sample, by their numbers")
    parser.add_argument("--own-folder", action="store_true", help="run only the tests of the changed file's folder")
    options = parser.parse_args()
    chance, found = random.Random(options.seed), mutations()
    sample = [(*place, chance.choice(found[place])) for place in chance.sample(list(found), options.count)]

    def caught(index):
        path, number, wrong = sample[index]
        failure = first_failure(path, number, wrong, options.own_folder)
        right = (ROOT / path).read_text("utf-8").splitlines()[number - 1].strip()
        verdict = "NOT CAUGHT" if failure is None else f"caught by {failure}"
        print(f"{index} {path}:{number} {verdict}\n  - {right}\n  + {wrong.decode().strip()}", flush=True)
        return failure is not None

    with ThreadPoolExecutor(os.cpu_count()) as threads:
        results = list(threads.map(caught, options.only or range(options.count)))
    print(f"{sum(results)} of {len(results)} caught")


if __name__ == "__main__":
    main()
