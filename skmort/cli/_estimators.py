"""Building the estimators that the options ask for. An option that fits nothing is an error."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline

import skmort
from skmort.cli._choices import EXPANDERS, MODELS, TAILS
from skmort.cli._data import read_other
from skmort.cli._options import MODEL_PARAMETERS, flag_of
from skmort.cli._wording import offer_parameters

_RUN_PARAMETERS = ("n_jobs", "verbose", "random_state")


def shows_progress() -> bool:
    return sys.stderr.isatty()


def build_models(names: Sequence[str], options: Mapping[str, Any]) -> dict[str, Pipeline]:
    """A pipeline for each model: the expander and the tail, if any, and then the model."""
    steps, models = _transformers(options), {name: _model(name) for name in names}
    configure(steps, models, MODEL_PARAMETERS, options)
    if options["reference"]:
        reference = _reference(steps, options)
        models = {name: _relative_to(reference, model) for name, model in models.items()}
    if options["calibrate"]:
        models = {name: skmort.CalibratedForecaster(model) for name, model in models.items()}
    return {name: Pipeline([*steps.items(), ("model", model)]) for name, model in models.items()}


def build_transformers(options: Mapping[str, Any]) -> Pipeline:
    """The expander and the tail. Options without a prefix are for the later of them."""
    steps = _transformers(options)
    if not steps and options["settings"]:
        raise ValueError("--set needs a step to apply to. Add --expand or --tail.")
    later = {options[step]: steps[step] for step in list(steps)[-1:]}
    configure(steps, later, ["max_age"] if "max_age" in options else [], options)
    return prepared(Pipeline(list(steps.items())), options) if steps else Pipeline([])


def prepared(pipeline: Pipeline, options: Mapping[str, Any]) -> Pipeline:
    """Give the steps their workers, progress bars and seed."""
    return set_everywhere(
        pipeline, n_jobs=options["jobs"], verbose=shows_progress(), random_state=options["seed"]
    )


def set_everywhere(pipeline: Pipeline, **parameters: Any) -> Pipeline:
    """Set parameters such as ``n_jobs`` in every step, on the outermost model that has them."""
    outermost: dict[tuple[str, str], str] = {}
    for key in sorted(pipeline.get_params(), key=len):
        step, *inner = key.split("__")
        if inner and inner[-1] in parameters:
            outermost.setdefault((step, inner[-1]), key)
    return pipeline.set_params(**{key: parameters[name] for (_, name), key in outermost.items()})


def describe(pipeline: Pipeline) -> str:
    """The steps as Python would write them, leaving out how they are run."""
    plain = set_everywhere(clone(pipeline), n_jobs=None, verbose=False, random_state=None)
    for key, value in plain.get_params().items():
        if isinstance(value, pd.DataFrame):
            plain.set_params(**{key: value.attrs["source"]})
    return ", then ".join(" ".join(repr(step).split()) for _, step in plain.steps)


def _reference(steps: dict[str, Any], options: Mapping[str, Any]) -> pd.DataFrame:
    """The reference, after the same expander and tail as the data."""
    table = read_other("--reference", options["reference"], options)
    for step in steps.values():
        table = clone(step).fit_transform(table)
    table.attrs["source"] = ", ".join(path.name for path in options["reference"])
    return table


def _relative_to(reference: pd.DataFrame, model: Any) -> Any:
    if isinstance(model, skmort.RelationalForecaster):
        return model.set_params(reference=reference)
    return skmort.RelationalForecaster(reference, model)


def _transformers(options: Mapping[str, Any]) -> dict[str, Any]:
    return {
        step: getattr(skmort, classes[options[step]])()
        for step, classes in (("expand", EXPANDERS), ("tail", TAILS))
        if options.get(step)
    }


def _model(name: str) -> Any:
    # A wrapped model is spelled out, so that options can reach it.
    if name == "skew-kappa":
        return skmort.SkewKappaAdjuster(skmort.PoissonLeeCarter())
    if name == "relational":
        return skmort.RelationalForecaster(estimator=skmort.AutoForecaster())
    return getattr(skmort, MODELS[name])()


def configure(
    steps: dict[str, Any], main: dict[str, Any], flags: Sequence[str], options: Mapping[str, Any]
) -> None:
    """Apply ``flags`` and ``--set``. A name without a prefix is for each estimator in ``main``."""
    if options["jobs"] == 0:
        raise ValueError("--jobs must not be 0. Give a number of workers, or -1 for every core.")
    flagged = [(flag_of(name), name, options[name]) for name in flags]
    given = [entry for entry in flagged if entry[2] is not None]
    given += [(f"--set {name}", name, value) for name, value in options["settings"]]
    # The wrapped model is chosen first, or it would undo the options that are meant for it.
    for option, name, value in sorted(given, key=lambda entry: not entry[1].endswith("estimator")):
        prefix, _, rest = name.partition(".")
        if rest and prefix != "estimator":
            if prefix not in steps | main:
                raise ValueError(f"{option} is for {prefix}, which this run does not use.")
            targets, name = {prefix: (steps | main)[prefix]}, rest
        else:
            targets = main
        for label, estimator in targets.items():
            key = name.replace("-", "_").replace(".", "__")
            if not _set(estimator, key, value):
                hint = f" For one model, write --set MODEL.{key}=VALUE." if len(targets) > 1 else ""
                raise ValueError(f"{option} does not apply to {label}. {_offer(estimator)}{hint}")
    for step, estimator in steps.items():
        offer_parameters(estimator.get_params(), f"{step}.")
    for label, estimator in main.items():
        names = [key.removeprefix("estimator__") for key in estimator.get_params()]
        offer_parameters(names, f"{label}." if len(main) > 1 else "")


def _set(estimator: Any, name: str, value: Any) -> bool:
    """Set the estimator's own parameter, or else that of the model it wraps."""
    for key in (name, f"estimator__{name}"):
        if key in _settable(estimator):
            is_model = key == "estimator" and value in MODELS
            estimator.set_params(**{key: _model(value) if is_model else value})
            return True
    return False


def _settable(estimator: Any) -> list[str]:
    return [key for key in estimator.get_params() if not key.endswith(_RUN_PARAMETERS)]


def _offer(estimator: Any) -> str:
    names = ", ".join(key.replace("__", ".") for key in _settable(estimator))
    return f"Its parameters are {names}." if names else "It has no parameters."
