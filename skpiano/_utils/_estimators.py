"""What every estimator of the package has, whether it takes audio or features."""

import inspect
from typing import Any, ClassVar

from ._docstrings import fill_docstring
from ._params import Range, Rule


def _defaults(cls: type) -> dict[str, Any]:
    parameters = inspect.signature(cls).parameters.values()
    return {p.name: p.default for p in parameters if p.default is not p.empty}


class OnRecordings:
    """A mixin for the estimators whose samples are recordings. It goes before ``BaseEstimator``.

    ``_docs`` holds text that docstrings share. In those of a class and of its methods, a line
    ``{name}`` is replaced by that text, and ``%(alpha)s`` in it by the default of ``alpha``.
    """

    _rules: ClassVar[dict[str, Rule]] = {"n_jobs": Range(integer=True, also=(None,))}
    _docs: ClassVar[dict[str, str]] = {}
    n_jobs: int | None = None  # for a subclass whose constructor leaves it out

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        parts = {k: v for base in cls.__mro__[::-1] for k, v in vars(base).get("_docs", {}).items()}
        defaults = {name: repr(value).replace("'", '"') for name, value in _defaults(cls).items()}
        for item in (cls, *filter(inspect.isfunction, vars(cls).values())):
            used = {k: v % defaults for k, v in parts.items() if f"{{{k}}}" in (item.__doc__ or "")}
            item.__doc__ = fill_docstring(item.__doc__, used)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # As in a model file, a parameter that is newer than a pickle gets its default.
        super().__setstate__(_defaults(type(self)) | state)  # type: ignore[misc]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()  # type: ignore[misc]
        tags.input_tags.two_d_array = False
        return tags
