"""Containers. A format's reader takes a `Source`, and returns its `Contents`: the data, and notes on them."""

from zerobell.lab.importers.formats._formats import opened
from zerobell.lab.importers.formats._objects import is_whole, object_name, read_object
from zerobell.lab.importers.formats._source import Contents

__all__ = ["Contents", "is_whole", "object_name", "opened", "read_object"]
