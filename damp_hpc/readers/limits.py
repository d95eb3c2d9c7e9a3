"""The sizes above which a file is refused, checked before anything of that size is allocated."""

from damp_hpc.errors import InputError

MAX_BYTES = 2**30
MAX_DOFS = 5_000_000


def check_bytes(size: int, source: object) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{source}: the content is larger than the limit of {MAX_BYTES / 2**30:g} GiB, unpacked. "
            "If the file is sound, save each matrix on its own in a sparse binary format, such as .npz."
        )


def check_shape(shape: tuple[int, ...], source: object) -> None:
    if not all(1 <= size <= MAX_DOFS for size in shape):
        raise InputError(
            f"{source}: a size of {' × '.join(map(str, shape))} is outside the limits of 1 to {MAX_DOFS:,} rows and "
            "columns. Check that the file is sound and that this is the matrix you mean."
        )
