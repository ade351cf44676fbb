"""Make paraview.png from the files of examples/cad_part_to_paraview.py. Run it with ParaView's pvpython."""

import sys
from pathlib import Path

from paraview import simple

folder, picture = Path(sys.argv[1]), sys.argv[2]
view = simple.CreateRenderView(ViewSize=[900, 640], InteractionMode="2D", OrientationAxesVisibility=0)
view.UseColorPaletteForBackground, view.Background = 0, [1, 1, 1]

field = simple.OpenDataFile(str(folder / "bracket_field.vtu"))
surface = simple.Show(field, view, NonlinearSubdivisionLevel=2)
simple.ColorBy(surface, ("POINTS", "temperature"))
surface.SetScalarBarVisibility(view, True)
bar = simple.GetScalarBar(simple.GetColorTransferFunction("temperature"), view)
bar.TitleColor = bar.LabelColor = [0, 0, 0]
bar.RangeLabelFormat, bar.ScalarBarLength = "%.1f", 0.6

nodes = simple.OpenDataFile(str(folder / "bracket_nodes.vtu"))
simple.Show(nodes, view, PointSize=10, RenderPointsAsSpheres=1, DiffuseColor=[0.1, 0.1, 0.1])

simple.ResetCamera(view)
view.CameraParallelScale = 55
simple.SaveScreenshot(picture, view)
for source in (field, nodes):
    info = source.GetDataInformation()
    ranges = {name: source.PointData[name].GetRange() for name in source.PointData.keys()}  # noqa: SIM118
    print(info.GetNumberOfPoints(), "points,", info.GetNumberOfCells(), "cells,", ranges)
