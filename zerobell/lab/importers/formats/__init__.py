"""One module for each format. Every reader has one shape: `read(source, context)` yields pieces."""

from zerobell.lab.importers.formats._by_content import read_source
from zerobell.lab.importers.formats._objects import is_whole, object_name, read_object
from zerobell.lab.importers.formats._source import open_source

__all__ = ["is_whole", "object_name", "open_source", "read_object", "read_source"]
