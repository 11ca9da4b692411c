"""Opens a DXF file with ezdxf, and takes its blocks apart."""

import io
import json
import logging
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..._errors import InputError
from .._limits import MAX_BLOCK_DEPTH, MAX_DRAWING_MIB, MAX_DRAWN
from .._values import described

if TYPE_CHECKING:
    from ezdxf.document import Drawing
    from ezdxf.entities.dxfgfx import DXFGraphic
    from ezdxf.math import Matrix44

_BINARY = b"AutoCAD Binary DXF"
_START = re.compile(rb"(?:^|[\r\n])[^\r\n!-~]*0[ \t]*[\r\n]+SECTION")
_COST_OF_A_BLOCK = 10  # placing one takes as long as this many lines


class Drawn(NamedTuple):
    """An entity where a drawing shows it. `matrix` leads from its block to the drawing."""

    entity: "DXFGraphic"
    matrix: "Matrix44"
    layer: str
    is_hidden: bool


def is_dxf(data: bytes) -> bool:
    """Say whether a file starts as DXF does, in any encoding and after any comments."""
    return data.startswith(_BINARY) or bool(_START.search(data[:10_000].replace(b"\0", b"")))


def open_drawing(path: Path, data: bytes) -> "Drawing":
    """Load a whole drawing. None is repaired, since a wall that is lost would hide nothing."""
    if len(data) > MAX_DRAWING_MIB * 2**20:
        raise InputError(
            f"{path}: is larger than the limit of {MAX_DRAWING_MIB} MiB for a drawing; "
            "save the walls alone"
        )
    try:
        from ezdxf.document import Drawing
        from ezdxf.lldxf.tagger import binary_tags_loader
    except ImportError:
        raise InputError(
            f"{path}: reading DXF needs ezdxf; install it with: pip install 'slotwatch[dxf]'"
        ) from None
    logging.getLogger("ezdxf").setLevel(logging.CRITICAL)
    if data.startswith(_BINARY):
        return Drawing.load(binary_tags_loader(data))
    return Drawing.read(io.StringIO(_text(data)))


def _text(data: bytes) -> str:
    from ezdxf.filemanagement import dxf_stream_info

    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:  # before 2007, a drawing names its own code page
        info = dxf_stream_info(io.StringIO(data.decode("latin-1"), newline=None))
        text = data.decode(info.encoding, errors="replace")
    lines = text.replace("\r\r\n", "\n").lstrip("\ufeff\r\n").rstrip("\x1a\r\n ")
    # To ezdxf, "LINE " would be no line.
    return "".join(line.rstrip(" \t\n") + "\n" for line in io.StringIO(lines, newline=None))


class Blocks:
    """Lists what a drawing's model space shows, with each block as often as it is placed."""

    def __init__(self, path: Path, drawing: "Drawing") -> None:
        self._path = path
        self._drawing = drawing
        self._costs: dict[str, int] = {}
        # Layers are named in any case. One that is off hides itself; a frozen one, its blocks too.
        self._layers = {layer.dxf.name.casefold(): layer.dxf.name for layer in drawing.layers}
        self._off = {layer.dxf.name for layer in drawing.layers if layer.is_off()}
        self._frozen = {layer.dxf.name for layer in drawing.layers if layer.is_frozen()}
        #: The blocks whose contents are in another file, or nowhere.
        self.missing: set[str] = set()

    def drawn(self) -> Iterator[Drawn]:
        """Yield every entity but the blocks themselves. They are counted before any is placed."""
        from ezdxf.math import Matrix44

        if self._cost(self._drawing.modelspace(), ()) > MAX_DRAWN:
            raise InputError(
                f"{self._path}: with its blocks taken apart, it has more than the limit of "
                f"{MAX_DRAWN:,} entities; save the walls alone"
            )
        return self._placed(self._drawing.modelspace(), Matrix44(), "0", frozen=False)

    def _cost(self, entities: Iterable["DXFGraphic"], within: tuple[str, ...]) -> int:
        cost = 0
        for entity in entities:
            if entity.dxftype() != "INSERT":
                cost += 1
                continue
            if (name := entity.dxf.name) in within or len(within) >= MAX_BLOCK_DEPTH:
                raise InputError(
                    f"{self._path}: the block {described(name)} holds itself, or lies deeper than "
                    f"the limit of {MAX_BLOCK_DEPTH} blocks; explode the blocks and save it again"
                )
            if name not in self._costs:
                self._costs[name] = self._cost(self._contents(name), (*within, name))
            copies = max(entity.dxf.row_count, 1) * max(entity.dxf.column_count, 1)
            cost += copies * (_COST_OF_A_BLOCK + self._costs[name])
        return cost

    def _contents(self, name: str) -> Iterable["DXFGraphic"]:
        block = self._drawing.blocks.get(name)
        if block is None or (block.block_record.is_xref and not len(block)):
            self.missing.add(name)
            return ()
        contents: Iterable[DXFGraphic] = block
        return contents

    def _placed(
        self,
        entities: Iterable["DXFGraphic"],
        matrix: "Matrix44",
        outer_layer: str,
        *,
        frozen: bool,
    ) -> Iterator[Drawn]:
        from ezdxf.entities.dxfentity import DXFTagStorage
        from ezdxf.entities.insert import Insert

        for entity in entities:
            if isinstance(entity, DXFTagStorage):  # of a kind that only its own program knows
                own = entity.graphic_properties().get("layer", "0")
            elif entity.dxf.invisible:
                continue
            else:
                own = entity.dxf.layer
            # What is on layer 0 of a block takes the layer on which the block is placed.
            layer = outer_layer if own == "0" else self._layers.setdefault(own.casefold(), own)
            is_frozen = frozen or layer in self._frozen
            if not isinstance(entity, Insert):
                yield Drawn(entity, matrix, layer, is_frozen or layer in self._off)
                continue
            for copy in entity.multi_insert() if entity.mcount > 1 else (entity,):
                contents = self._contents(entity.dxf.name)
                yield from self._placed(contents, copy.matrix44() @ matrix, layer, frozen=is_frozen)
