"""The process that holds R. It answers the one request in the folder that it is given, and ends."""

import pickle
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from rpy2 import rinterface

from mrpop.machine.processes import leave_with_descendants, when_parent_ends


def to_r(value: Any) -> Any:
    base = rinterface.baseenv
    if value is None:
        return rinterface.NULL
    if isinstance(value, Mapping):
        items = rinterface.ListSexpVector([to_r(item) for item in value.values()])
        return base["names<-"](items, rinterface.StrSexpVector(list(map(str, value))))
    if hasattr(value, "columns"):
        return base["list2DF"](to_r({name: value[name].tolist() for name in value.columns}))
    if isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
        return rinterface.ListSexpVector([to_r(item) for item in value])
    array = np.asarray(value)
    flat = array.ravel(order="F")
    if array.dtype.kind in "UOT":
        vector = rinterface.StrSexpVector(list(map(str, flat)))
    elif array.dtype.kind == "b":
        vector = rinterface.BoolSexpVector(flat.tolist())
    else:
        # Doubles only: rpy2 garbles large and missing integers.
        vector = rinterface.FloatSexpVector.from_memoryview(flat.astype(float).data)
        vector = base["replace"](vector, base["is.nan"](vector), rinterface.NA_Real)
    if hasattr(value, "dims") and array.ndim:
        labels = {name: list(map(str, value[name].values)) for name in value.dims}
        return base["array"](vector, to_r(array.shape), to_r(labels))
    return base["array"](vector, to_r(array.shape)) if array.ndim > 1 else vector


def from_r(value: Any) -> Any:
    if value.typeof == rinterface.RTYPES.NILSXP:
        return None
    if value.typeof == rinterface.RTYPES.STRSXP:
        return list(map(str, value))
    if value.typeof == rinterface.RTYPES.VECSXP:
        items, names = [from_r(item) for item in value], from_r(rinterface.baseenv["names"](value))
        return items if names is None else dict(zip(names, items, strict=True))
    shape = tuple(value.do_slot("dim")) if "dim" in value.list_attrs() else (len(value),)
    flat = np.array(value.memoryview()).ravel(order="F") if len(value) else np.empty(0)
    return np.ascontiguousarray(np.where(np.isnan(flat), np.nan, flat).reshape(shape, order="F"))


def main(folder: Path) -> None:
    when_parent_ends(leave_with_descendants)
    request = pickle.loads((folder / "request").read_bytes())
    rinterface.embedded.set_initoptions(("mrpop", "--quiet", "--no-save", "--no-restore", "--no-init-file"))
    rinterface.initr(interactive=False)
    call = rinterface.evalr(Path(__file__).with_name("call.R").read_text(encoding="utf-8"))
    succeeded, value = from_r(call(**{key: to_r(item) for key, item in request.items()}))
    reply = (True, value) if succeeded[0] else (False, value[0])
    (folder / "reply").write_bytes(pickle.dumps(reply))
    leave_with_descendants()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
