"""A shared library from Verilog and a C++ harness, once for each design."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from iqkit.sim.simulators.chunked.elaborate import elaborate
from iqkit.sim.simulators.chunked.emit import emit
from iqkit.sim.simulators.chunked.graph import Unsupported
from iqkit.sim.simulators.chunked.schedule import schedule
from iqkit.sim.simulators.verilator import QUIET, find_tools
from iqkit.support.cache import cached
from iqkit.support.tools import Notify, run_tool, tell

_FLAGS = ("-std=c++17", "-w", "-O1", "-ftree-vectorize", "-fPIC", "-shared")


def runs_here(library: Path) -> bool:
    """Whether a library that another machine may have built is there, and suits this processor."""
    return library.exists() and ("avx2" not in library.name or _has_avx2())


def compile_chunked(
    source: str, top: str, harness: Path, *, defines: Sequence[str] = (), notify: Notify = None
) -> Path:
    """The library's path. The harness includes "chunked.h" for the class that `emit` describes.

    Raises:
        Unsupported: The design, or the tree that this version of Verilator writes.
    """
    tools = find_tools()
    harness_text = "".join(f"#define {name}\n" for name in defines) + harness.read_text()
    output, flags = (f"{top}-avx2.so", ["-mavx2"]) if _has_avx2() else (f"{top}.so", [])
    flags += ["-static"] * (sys.platform == "win32")  # see `compile_design`

    def build(folder: Path) -> None:
        tell(notify, f"Compiling {top}; later runs will find it in the cache")
        (folder / "source.v").write_text(source)
        read = ["--json-only", "--json-only-output", "tree.json", "--Mdir", ".", *QUIET]
        command = [tools.verilator, *read, "--top-module", top, "source.v"]
        run_tool(command, folder, {"VERILATOR_ROOT": str(tools.root)})
        try:
            design = elaborate(json.loads((folder / "tree.json").read_text()))
            (folder / "chunked.h").write_text(emit(design, schedule(design)))
        except (KeyError, RecursionError) as error:
            raise Unsupported(repr(error)) from error
        (folder / "harness.cpp").write_text(harness_text)
        run_tool([tools.compiler, *_FLAGS, *flags, "harness.cpp", "-o", output], folder)
        for path in folder.iterdir():
            if path.name != output:
                path.unlink()

    own = [path.read_text() for path in sorted(Path(__file__).parent.glob("*.*"))]
    return cached(top, [tools.versions, top, output, harness_text, source, *own], build) / output


def _has_avx2() -> bool:
    extensions = np.show_config(mode="dicts")["SIMD Extensions"]
    return bool(
        {"AVX2", "X86_V3"} & {*extensions.get("baseline", ()), *extensions.get("found", ())}
    )
