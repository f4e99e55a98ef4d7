"""A dict that cannot be changed, and is otherwise a dict: it compares, prints and dumps as one.

Pickled jobs name this module, so it stays where it is.
"""

from typing import Any, NoReturn, TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")


class Frozen(dict[Key, Value]):
    def _refuse(self, *args: object, **keys: object) -> NoReturn:
        raise TypeError(
            'a Job cannot be changed: make another, as in Job.load(job, ["network.noise=0.5"])'
        )

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return Frozen, (dict(self),)
