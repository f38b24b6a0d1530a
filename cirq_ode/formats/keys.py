"""Chooses one dataset from a file that holds several."""

from collections.abc import Collection

from cirq_ode.formats.errors import FormatError

_KEYS_LISTED = 200


def chosen(names: Collection[str], key: str | None) -> str:
    if not names:
        raise FormatError("The file holds no datasets.")
    if key is None and len(names) == 1:
        return next(iter(names))
    wanted = (key or "").removeprefix("./").strip("/")
    if wanted in names:
        return wanted
    # A partial key narrows the list, which can run to thousands.
    near = sorted([name for name in names if wanted.lower() in name.lower()] or names)
    listing = ", ".join(map(repr, near[:_KEYS_LISTED]))
    if len(near) > _KEYS_LISTED:
        listing += f" and {len(near) - _KEYS_LISTED} more; give part of a key to narrow the list"
    problem = f"The file has {len(names)} keys" if key is None else f"There is no key {key!r}"
    raise FormatError(f"{problem}. Choose a key from {listing}.")
