"""scikit-learn's predictors as the engine's models."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from mne.decoding import LinearModel
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier
from sklearn.pipeline import Pipeline
from sklearn.svm import SVC

from .._types import Array
from ._fallback import Unsupported, require, require_defaults


@dataclass(frozen=True)
class Model:
    settings: dict[str, Any]
    is_classifier: bool = True

    @property
    def name(self) -> str:
        """That of scikit-learn's variant, where it is one."""
        name = self.settings.get("sklearn_model", self.settings["model"])
        return str(name if isinstance(name, str) else next(iter(name)))

    @property
    def is_unshrunk(self) -> bool:
        """scikit-learn then inverts a covariance with no regard for rounding noise."""
        return self.name == "lda" and self.settings.get("shrinkage", 1) < 1e-9

    def check_units(self, spreads: Array) -> None:
        """Takes the standard deviations of features that no scaler has touched."""
        if self.name == "class-lda":
            is_fine = spreads.min() > 1e-5 * spreads.max()
            require(is_fine, "unscaled features differ too much in size: add a StandardScaler")
        elif not self.name.endswith("lda") and self.name != "rbf-svm":
            # scikit-learn stops before its first step, or its decision values round to ties.
            require(spreads.max() > 1e-3, "unscaled features are tiny: add a StandardScaler")


def steps_of(estimator: Any) -> list[Any]:
    """The steps of a pipeline, however nested, or the estimator alone. Subclasses may differ."""
    if type(estimator) is not Pipeline:
        return [estimator]
    steps = [step for _, step in estimator.steps if step is not None and step != "passthrough"]
    return [inner for step in steps for inner in steps_of(step)]


def predictor_of(step: Any) -> Any:
    """What a `LinearModel` wraps, fitted if it is, or else the step itself."""
    if type(step) is not LinearModel:
        return step
    model = vars(step).get("model_", step.model)
    return LogisticRegression(solver="liblinear", random_state=0) if model is None else model


def read_model(step: Any, n_classes: int, n_features: int | None = None) -> Model:
    predictor = predictor_of(step)
    if type(predictor) is LogisticRegression:
        return _logistic(predictor, n_classes)
    if type(predictor) is LinearDiscriminantAnalysis:
        return _lda(predictor)
    if type(predictor) is SVC:
        require(predictor is step or predictor.kernel == "linear", "this SVC has no patterns")
        return _svc(predictor, n_features)
    if type(predictor) in (Ridge, RidgeClassifier):
        return _ridge(predictor)
    raise Unsupported(f"the engine has no {type(predictor).__name__}")


def _is_balanced(model: Any) -> bool:
    weights = getattr(model, "class_weight", None)
    require(weights in (None, "balanced"), "the engine's class weights are None or 'balanced'")
    return weights is not None


def _positive(name: str, value: Any) -> float:
    require(
        isinstance(value, Real) and 0 < float(value) < np.inf, f"{name} is not a positive number"
    )
    return float(value)


def _logistic(model: Any, n_classes: int) -> Model:
    require_defaults(
        model,
        but="C penalty l1_ratio solver class_weight intercept_scaling tol max_iter random_state "
        "verbose n_jobs",
    )
    is_l2 = getattr(model, "penalty", "l2") in ("l2", "deprecated") and not model.l1_ratio
    require(is_l2, "the engine's logistic regression has an L2 penalty")
    require(model.tol <= 1e-3 and model.max_iter >= 100, "the solver is set to stop early")
    settings: dict[str, Any] = {"C": _positive("C", model.C), "balanced": _is_balanced(model)}
    if model.solver != "liblinear":
        solvers = ("lbfgs", "newton-cg", "newton-cholesky", "sag", "saga")
        require(model.solver in solvers, f"the engine does not know the solver {model.solver!r}")
        return Model({"model": "logistic", **settings})
    require(n_classes == 2, "liblinear takes two classes")
    bias = _positive("intercept_scaling", model.intercept_scaling)
    variant = {"liblinear": {"c": settings["C"], "bias": bias}}
    return Model({"model": "logistic", "sklearn_model": variant, **settings})


def _lda(model: Any) -> Model:
    require_defaults(model, but="solver shrinkage store_covariance n_components")
    if model.solver == "svd":
        require(model.shrinkage is None, "the solver 'svd' takes no shrinkage")
        return Model({"model": "lda", "sklearn_model": "truncated-lda"})
    require(model.solver in ("lsqr", "eigen"), f"there is no solver {model.solver!r}")
    if model.shrinkage == "auto":
        return Model({"model": "lda", "sklearn_model": {"class-lda": {"flat": 1}}})
    shrinkage = model.shrinkage or 0.0
    require(isinstance(shrinkage, Real) and 0 <= float(shrinkage) <= 1, "the shrinkage is unknown")
    return Model({"model": "lda", "shrinkage": shrinkage})


def _svc(model: Any, n_features: int | None) -> Model:
    require_defaults(
        model,
        but="C kernel gamma class_weight tol degree coef0 shrinking cache_size verbose "
        "random_state decision_function_shape",
    )
    require(model.kernel in ("linear", "rbf"), "the engine's kernels are 'linear' and 'rbf'")
    require(model.tol <= 1e-3, "the solver is set to stop early")
    settings: dict[str, Any] = {"C": _positive("C", model.C), "balanced": _is_balanced(model)}
    if model.kernel == "linear":
        return Model({"model": "svm", **settings})
    if model.gamma == "auto":
        require(n_features, "gamma='auto' needs a fixed number of features")
        settings["gamma"] = 1 / (n_features or 1)
    elif model.gamma != "scale":
        settings["gamma"] = _positive("gamma", model.gamma)
    return Model({"model": "rbf-svm", **settings})


def _ridge(model: Any) -> Model:
    require_defaults(model, but="alpha solver class_weight copy_X random_state")
    require(model.solver in ("auto", "cholesky", "svd"), "the ridge solver is an iterative one")
    alpha = _positive("alpha", model.alpha)
    settings = {"model": "ridge", "alpha": alpha, "balanced": _is_balanced(model)}
    return Model(settings, is_classifier=type(model) is RidgeClassifier)


def read_metric(scoring: Any, model: Model, n_classes: int) -> tuple[str, int]:
    """The engine's metric, and the sign that scikit-learn gives it."""
    metrics = {None: ("r2", 1), "r2": ("r2", 1), "neg_mean_absolute_error": ("mae", -1)}
    if model.is_classifier:
        metrics = {
            None: ("accuracy", 1),
            "accuracy": ("accuracy", 1),
            "balanced_accuracy": ("balanced-accuracy", 1),
        }
        if n_classes == 2:
            metrics["roc_auc"] = ("auc", 1)
        # Without shrinkage probabilities round to ties, which the engine's log odds do not.
        if model.name in ("logistic", "liblinear", "lda", "class-lda") and not model.is_unshrunk:
            metrics["roc_auc_ovr"] = ("auc", 1)
    is_known = isinstance(scoring, str | None) and scoring in metrics
    require(is_known, f"the engine has no scoring {scoring!r} for this model and these labels")
    return metrics[scoring]
