"""What extensions subclass. The names in `__all__` are public and stay compatible."""

from .action import Action
from .authority import Authority
from .backend import MissingKey, StorageBackend, Tier
from .bitstream import Audio, Bitstream, Image, Miscellaneous, Multimedia, Text, Video
from .confinement import Confinement
from .database import DatabaseFormat, ProvedTable, Transfer
from .datafile import DataFile, Malformed, Observation, Property, Resolver
from .extractor import ExtractionFailed, Page, TextExtractor
from .reader import ListedFile, PackageMetadata, PackageReader, SubmittedPackage, Unreadable
from .tables import ColumnOutline, Definition, TableOutline, TablesWriter
from .tools import Program, Tool, ToolFailed, run_program
from .transformation import Comparison, Conversion, PackageFile, Transformation, TransformationFailed
from .viewer import AccessCopy, Medium, Viewer

__all__ = [
    "AccessCopy",
    "Action",
    "Audio",
    "Authority",
    "Bitstream",
    "ColumnOutline",
    "Comparison",
    "Confinement",
    "Conversion",
    "DataFile",
    "DatabaseFormat",
    "Definition",
    "ExtractionFailed",
    "Image",
    "ListedFile",
    "Malformed",
    "Medium",
    "Miscellaneous",
    "MissingKey",
    "Multimedia",
    "Observation",
    "PackageFile",
    "PackageMetadata",
    "PackageReader",
    "Page",
    "Program",
    "Property",
    "ProvedTable",
    "Resolver",
    "StorageBackend",
    "SubmittedPackage",
    "TableOutline",
    "TablesWriter",
    "Text",
    "TextExtractor",
    "Tier",
    "Tool",
    "ToolFailed",
    "Transfer",
    "Transformation",
    "TransformationFailed",
    "Unreadable",
    "Video",
    "Viewer",
    "run_program",
]
