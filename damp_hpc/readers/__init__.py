"""Study files, number lists and matrices, read as people and their programs save them."""

from damp_hpc.readers.columns import read_columns
from damp_hpc.readers.dofs.names import DOF_NAME, DofNames, direction_name, name_dofs
from damp_hpc.readers.dofs.nodes import read_nodes
from damp_hpc.readers.files import read_text, split_reference
from damp_hpc.readers.formats import FORMATS
from damp_hpc.readers.lists.numbers import read_numbers
from damp_hpc.readers.lists.pairs import read_dof_names, read_pairs
from damp_hpc.readers.lists.response_spectrum import read_response_spectrum
from damp_hpc.readers.lists.spectrum import read_spectrum
from damp_hpc.readers.model_matrices import read_damping, read_system
from damp_hpc.readers.records.references import find_records
from damp_hpc.readers.records.units import STANDARD_GRAVITY
from damp_hpc.readers.study_file import read_toml
from damp_hpc.readers.symmetry import symmetrised

__all__ = [
    "DOF_NAME",
    "FORMATS",
    "STANDARD_GRAVITY",
    "DofNames",
    "direction_name",
    "find_records",
    "name_dofs",
    "read_columns",
    "read_damping",
    "read_dof_names",
    "read_nodes",
    "read_numbers",
    "read_pairs",
    "read_response_spectrum",
    "read_spectrum",
    "read_system",
    "read_text",
    "read_toml",
    "split_reference",
    "symmetrised",
]
