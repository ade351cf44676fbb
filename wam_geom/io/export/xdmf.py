"""XDMF as one file with its numbers inline. meshio's writer needs h5py even for that."""

from __future__ import annotations

from pathlib import Path
from typing import TextIO

import numpy as np

from ...arrays import Array, blocks
from .dataset import Dataset, as_floats, components, rebuilt
from .vtk import vtk_arrays, xml_text

_TOPOLOGIES = {"vertex": ("Polyvertex", 1), "triangle": ("Triangle", 4), "quad": ("Quadrilateral", 5)}


def write_xdmf(path: Path, dataset: Dataset) -> None:
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write('<?xml version="1.0"?>\n<Xdmf Version="3.0">\n<Domain>\n<Grid Name="Grid">\n')
        for key, value in dataset.metadata.items():
            # meshio refuses an Information element unless its text is XML.
            text = xml_text(str(value))
            file.write(f'<Information Name="{key}" Value="{text}"><![CDATA[<main/>]]></Information>\n')
        _element(file, "Geometry", 'GeometryType="XYZ"', dataset.points_3d)
        count = f'NumberOfElements="{sum(len(block) for _, block in dataset.cells)}"'
        if len(dataset.cells) == 1:
            kind, cells = dataset.cells[0]
            topology = f'TopologyType="{_TOPOLOGIES[kind][0]}" {count} NodesPerElement="{cells.shape[1]}"'
        else:
            topology = f'TopologyType="Mixed" {count}'
            cells = np.concatenate(
                [np.insert(block, 0, _TOPOLOGIES[kind][1], axis=1).ravel() for kind, block in dataset.cells]
            )
        _element(file, "Topology", topology, cells.astype(np.int32))
        for center, arrays in (("Node", dataset.point_data), ("Cell", dataset.cell_data)):
            for name, values in rebuilt(vtk_arrays(arrays), _parts).items():
                kind = "Scalar" if values.ndim == 1 else "Vector"
                attributes = f'Name="{xml_text(name)}" AttributeType="{kind}" Center="{center}"'
                _element(file, "Attribute", attributes, values)
        file.write("</Grid>\n</Domain>\n</Xdmf>\n")


def _parts(name: str, values: Array) -> list[tuple[str, Array]]:
    """Scalars and vectors, as int32 or float64: the kinds that every reader takes unchanged."""
    fits = values.dtype.kind in "iu" and -(2**31) <= int(values.min()) and int(values.max()) < 2**31
    values = values.astype(np.int32) if fits else as_floats(name, values)
    return [(name, values)] if values.shape[1:] in ((2,), (3,)) else components(name, values)


def _element(file: TextIO, tag: str, attributes: str, values: Array) -> None:
    kind = "Float" if values.dtype.kind == "f" else "Int"
    file.write(
        f'<{tag} {attributes}>\n<DataItem DataType="{kind}" Precision="{values.itemsize}" '
        f'Dimensions="{" ".join(map(str, values.shape))}" Format="XML">\n'
    )
    rows = values.reshape(len(values), -1)
    for part in blocks(len(rows), 2**15):
        file.writelines(" ".join(map(repr, row)) + "\n" for row in rows[part].tolist())
    file.write(f"</DataItem>\n</{tag}>\n")
