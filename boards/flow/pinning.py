"""Placing twice, for a part on which the paths through DSP blocks and block RAMs set the speed.

nextpnr's placer moves such a block to a free site late, and leaves its registers behind, far away.
With the blocks pinned from the start, the logic gathers around them.
"""

import json
from collections.abc import Sequence
from pathlib import Path

from iqkit.boards.flow.families import Family
from iqkit.support.tools import run_tool

FOR_SPEED = ("--placer-heap-timingweight", "30", "--placer-heap-critexp", "4", "--tmg-ripup")
"""With these nextpnr gives up wire length for its slowest paths, and reroutes those that fail."""

_PLACED = "placed.json"
_OUTPUTS = ("--textcfg", "--asc")


def pin_blocks(nextpnr: Sequence[str], folder: Path, netlist: Path, family: Family) -> None:
    """Place with this command, then pin the netlist's DSPs and block RAMs where they fell."""
    command = list(nextpnr)
    for option in set(_OUTPUTS) & set(command):
        at = command.index(option)
        del command[at : at + 2]
    run_tool([*command, "--no-route", "--write", _PLACED], folder)
    (placed,) = json.loads((folder / _PLACED).read_text())["modules"].values()
    (folder / _PLACED).unlink()

    kinds = (*family.cells["dsp"], *family.cells["bram"])
    design = json.loads(netlist.read_text())
    for module in design["modules"].values():
        for name, cell in module["cells"].items():
            if cell["type"].startswith(kinds) and name in placed["cells"]:
                cell["attributes"]["BEL"] = placed["cells"][name]["attributes"]["NEXTPNR_BEL"]
    netlist.write_text(json.dumps(design))
