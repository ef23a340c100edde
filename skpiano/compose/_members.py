"""Parameters of an estimator that holds a list of named members."""

from collections.abc import Collection
from typing import Any, ClassVar, Self

from sklearn.base import BaseEstimator


class NamedMembers(BaseEstimator):
    """Base class of the estimators that hold a list of ``(name, estimator)`` pairs.

    As in a Pipeline, each member is a parameter ``name``, and its own are ``name__parameter``.
    """

    _members_param: ClassVar[str]  # the parameter that holds the list
    _member_kind: ClassVar[str]  # what messages call a member

    def _pairs(self) -> list[Any]:
        """Return the list of pairs, or an empty list if it is malformed.

        ``get_params`` and ``set_params`` must accept any value, so only `fit` reports the mistake.
        """
        pairs = getattr(self, self._members_param)
        is_list = isinstance(pairs, Collection) and all(
            isinstance(pair, list | tuple) and len(pair) == 2 and isinstance(pair[0], str)
            for pair in pairs
        )
        return list(pairs) if is_list else []

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Get the parameters of this estimator.

        Parameters
        ----------
        deep : bool, default=True
            Whether to include each member under its name, and the members' own parameters.

        Returns
        -------
        dict
            The value of each parameter.
        """
        params = super().get_params(deep=False)
        if not deep:
            return params
        for name, member in self._pairs():
            params[name] = member
            if hasattr(member, "get_params"):
                params |= {f"{name}__{k}": v for k, v in member.get_params().items()}
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters, or replace a member by its name.

        Parameters
        ----------
        **params : dict
            New values, by the keys that `get_params` gives.

        Returns
        -------
        self
            This estimator.
        """
        if self._members_param in params:
            setattr(self, self._members_param, params.pop(self._members_param))
        if any(name in params for name, _ in self._pairs()):
            pairs = [(name, params.pop(name, old)) for name, old in self._pairs()]
            setattr(self, self._members_param, pairs)
        return super().set_params(**params)

    def _members(self) -> list[tuple[str, Any]]:
        """Check the pairs, and return those whose member is not ``"drop"``."""
        names = [name for name, _ in self._pairs()]
        if len(set(names)) < len(names) or any("__" in name for name in names):
            raise ValueError(f"The names must differ and not contain '__'; got {names}.")
        if taken := set(names) & set(self.get_params(deep=False)):
            raise ValueError(f"A member cannot have the name of a parameter: {sorted(taken)}.")
        members = [(name, member) for name, member in self._pairs() if member != "drop"]
        if not members:
            raise ValueError(
                f"{type(self).__name__} needs at least one {self._member_kind}, in a list of "
                f"(name, {self._member_kind}) pairs."
            )
        return members
