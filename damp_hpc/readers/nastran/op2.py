"""Nastran's OP2 files, which are recognised only to be refused."""

import struct

from damp_hpc.errors import InputError


def refuse_op2(data: bytes, source: object) -> None:
    """An OP2 file begins with a Fortran record of one word, of 4 or 8 bytes, in either byte order."""
    for order in "<>":
        for size in (4, 8):
            if data[:4] == data[4 + size : 8 + size] == struct.pack(f"{order}i", size):
                raise InputError(
                    f"{source} is a Nastran OP2 file, which is not read. Write the matrices as DMIG with "
                    "PARAM,EXTOUT,DMIGPCH, or to an OP4 file with EXTSEOUT(MATOP4=unit) or an OUTPUT4 statement."
                )
