"""Makes pickles carry the table's stable state. Importing this registers the package's own classes."""

from __future__ import annotations

import copyreg
from typing import Any

from wam_geom.saving.kind import Record, State
from wam_geom.saving.packing import geometries_record, holds_geometries
from wam_geom.saving.table import FORMAT, KIND_OF, built, check_format
from wam_geom.support.errors import WamGeomError


def restored(version: int, kind: str, fields: State) -> Any:
    """The one function of the package that pickles name, so its module, name and arguments must stay."""
    try:
        check_format(version)
        return built(kind, fields)
    except WamGeomError as error:
        raise WamGeomError(f"cannot load the pickle: {error}") from error


def _reduced_record(record: Record) -> tuple[Any, ...]:
    # Geometries go many times faster together than one by one.
    fields = {
        name: geometries_record(value) if holds_geometries(value) else value
        for name, value in record.fields.items()
    }
    return restored, (FORMAT, record.kind, fields)


def _reduced(instance: Any) -> Any:
    kind = KIND_OF[type(instance)]
    if kind.undeclared(instance):
        # Python's own way loses nothing.
        return instance.__reduce_ex__(2)
    return _reduced_record(kind.record(instance))


copyreg.pickle(Record, _reduced_record)
for _class in KIND_OF:
    copyreg.pickle(_class, _reduced)
