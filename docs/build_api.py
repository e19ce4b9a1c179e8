"""Write api.md from the docstrings: python docs/build_api.py."""

import inspect
import re
from pathlib import Path

import skmort
from skmort.model_selection._result import BacktestResult

SECTIONS = {
    "Tables": ["tables", "readers"],
    "Life tables and paths": ["lifetables"],
    "Expanders and tails": ["expansion", "tails"],
    "Forecasters": ["forecasting"],
    "Back-testing": ["model_selection"],
}


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return str(inspect.Signature(bare))


def entry(name, thing, depth):
    text = re.sub(r":\w+:`(.*?)`", r"\1", inspect.cleandoc(thing.__doc__)).replace("``", "")
    return f"{'#' * depth} {name}\n\n```text\n{name}{signature(thing)}\n\n{text}\n```\n"


def methods(cls, described):
    """The public methods that skmort defines. A shared one is described where it first appears."""
    for name, method in inspect.getmembers(cls, inspect.isfunction):
        if name[0] != "_" and method.__module__.startswith("skmort") and method not in described:
            described.add(method)
            yield entry(f"{cls.__name__}.{name}", method, 4)


def reference():
    parts = [
        "# API reference\n\nBuilt from the docstrings by `python docs/build_api.py`. All "
        "forecasters share their methods, as do all\nexpanders and tails; each method is listed "
        "under the first class that has it.\n"
    ]
    described = set()
    for title, folders in SECTIONS.items():
        parts.append(f"## {title}\n")
        for name in sorted(skmort.__all__):
            thing = getattr(skmort, name)
            if thing.__module__.split(".")[1] in folders:
                parts += [entry(name, thing, 3), *methods(thing, described)]
    parts += methods(BacktestResult, described)
    for module in (skmort.metrics, skmort.datasets, skmort.plotting):
        parts.append(f"## {module.__name__}\n")
        parts += [entry(name, getattr(module, name), 3) for name in module.__all__]
    return "\n".join(parts)


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(reference(), encoding="utf-8")
