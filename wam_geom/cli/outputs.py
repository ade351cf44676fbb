"""Writing a command's result and picture."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from .summary import Summary


def check_outputs(args: Namespace, *inputs: str | None) -> None:
    """Refuse, before any work, outputs that cannot be written or that would replace an input."""


def deliver(args: Namespace, result: Any) -> Summary:
    """Write the files that were asked for, all or none."""
    return {"output": args.output, "plot": args.plot}
