"""Study files, number lists and matrices, read as people and their programs save them."""

from damp_hpc.readers.columns import read_columns
from damp_hpc.readers.dofs.names import DofNames, direction_name
from damp_hpc.readers.files import read_text, split_reference
from damp_hpc.readers.formats import FORMATS
from damp_hpc.readers.lists.numbers import read_numbers, read_pairs, read_spectrum
from damp_hpc.readers.study_file import read_toml
from damp_hpc.readers.symmetry import symmetrised
from damp_hpc.readers.system import read_system

__all__ = [
    "FORMATS",
    "DofNames",
    "direction_name",
    "read_columns",
    "read_numbers",
    "read_pairs",
    "read_spectrum",
    "read_system",
    "read_text",
    "read_toml",
    "split_reference",
    "symmetrised",
]
