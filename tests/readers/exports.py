"""Writers of each matrix format. Each takes a dense symmetric matrix and returns the bytes of a file."""

import gzip
import io
import struct
from functools import partial

import h5py
import numpy as np
import scipy.io
from scipy import sparse


def saved(save, *args, **options):
    stream = io.BytesIO()
    save(stream, *args, **options)
    return stream.getvalue()


def text(lines):
    return "".join(line + "\n" for line in lines).encode()


def wrapped(cells, per_line):
    return ["".join(cells[start : start + per_line]) for start in range(0, len(cells), per_line)]


def entries(a):
    """Row, column and value, column by column, counting from 1."""
    columns, rows = np.nonzero(a.T)
    return list(zip((rows + 1).tolist(), (columns + 1).tolist(), a[rows, columns].tolist(), strict=True))


def label(index):
    """Three directions at each of the nodes 10, 20, …"""
    return 10 * ((index + 2) // 3), (index - 1) % 3 + 1


def triplets(a, part=np.triu):
    return text(f"{i} {j} {value:.13e}" for i, j, value in entries(part(a)))


def abaqus(a, part=np.tril):
    return text("{},{}, {},{}, {:.15e}".format(*label(i), *label(j), value) for i, j, value in entries(part(a)))


def spreadsheet(a):
    rows = [f"row {k};" + ";".join(f"{value:.6E}".replace(".", ",") for value in row) for k, row in enumerate(a)]
    header = ";" + ";".join(f"dof {k}" for k in range(len(a)))
    return "\r\n".join(["Träger", "", header, *rows, ";;", ""]).encode("utf-16")


def harwell_boeing(a, kind="RSA", form="(1P,4D13.6)", cell="{:13.6E}".format, ansys=False):
    """Fields are as narrow as their numbers, so that they touch."""
    stored = sparse.csc_array(np.tril(a) if kind.upper() == "RSA" else a)
    width = len(str(stored.nnz + 1))
    blocks = [wrapped([f"{k + 1:{width}}" for k in part], 8) for part in (stored.indptr, stored.indices)]
    blocks.append(wrapped([cell(value) for value in stored.data], 4))
    if kind.isupper():
        blocks.append(wrapped([cell(0.0)] * len(a), 4) if ansys else [])
    counts = [len(block) for block in blocks]
    header = [
        "A title",
        "".join(f"{count:14}" for count in (sum(counts), *counts)),
        f"{kind:14}{len(a):14}{len(a):14}{stored.nnz:14}{0:14}",
        f"(8I{width})".ljust(16) * 2 + form,
        *([f"{'F':14}{1:14}{len(a):14}"] if ansys else []),
    ]
    return text(header + [line for block in blocks for line in block])


def dmig(a, style, form=6):
    def number(value):
        if style == "large":
            return f"{value:.9E}".replace("E", "D")
        return f"{value:.3E}".replace("E+0", "+").replace("E-0", "-")

    columns = {}
    for i, j, value in entries(np.triu(a) if form == 6 else a):
        columns.setdefault(j, ["K", *label(j), ""]).extend([*label(i), number(value), ""])
    lines = ["$ a comment, with a comma", "GRID    10", f"DMIG    K       {0:8}{form:8}{2:8}"]
    for card in columns.values():
        if style == "free":
            rows = wrapped([f",{field}" for field in card], 8)
            lines += [("+" if k else "DMIG") + row for k, row in enumerate(rows)]
        else:
            width, mark = (16, "*") if style == "large" else (8, "")
            rows = wrapped([f"{field:>{width}}" for field in card], 64 // width)
            lines += [(mark if k else f"DMIG{mark}").ljust(8) + row.rstrip() for k, row in enumerate(rows)]
    return text(lines)


def op4_columns(a, layout, words):
    """For each column that is not zero: its three integers, and its runs as integers and values."""
    for number, column in enumerate(a.T, 1):
        rows = np.flatnonzero(column)
        if layout == "dense" and len(rows):
            values = column[rows[0] : rows[-1] + 1]
            yield (number, rows[0] + 1, len(values) * words), [((), values)]
        elif len(rows):
            runs = []
            for run in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1):
                length, row = len(run) * words + 1, run[0] + 1
                runs.append(((length, row) if layout == "bigmat" else (row + 65536 * length,), column[run]))
            yield (number, 0, sum(len(head) + len(values) * words for head, values in runs)), runs
    yield (len(a) + 1, 1, words), [((), [1.0])]


def op4_text(a, layout, name="K"):
    lines = [f"{len(a):8}{-len(a) if layout == 'bigmat' else len(a):8}{6:8}{2:8}{name:8}1P,3E23.16"]
    for integers, runs in op4_columns(a, layout, 1 if layout == "dense" else 2):
        lines.append("".join(f"{k:8}" for k in integers))
        for head, values in runs:
            lines += wrapped([f"{k:8}" for k in head], 2) + wrapped([f"{value:23.16E}" for value in values], 3)
    return text(lines)


def op4_binary(a, layout, order="<", word="i", real="d", name="K"):
    def packed(code, values):
        return struct.pack(f"{order}{len(values)}{code}", *values)

    size = struct.calcsize(word)
    header = (len(a), -len(a) if layout == "bigmat" else len(a), 6, 2 if real == "d" else 1)
    records = [packed(word, header) + name.encode().ljust(2 * size)]
    for integers, runs in op4_columns(a, layout, struct.calcsize(real) // size):
        records.append(packed(word, integers) + b"".join(packed(word, h) + packed(real, v) for h, v in runs))
    return b"".join(packed("i", [len(record)]) + record + packed("i", [len(record)]) for record in records)


def matlab73(variables):
    """A dict is a struct, a list a row of cells, and a tuple of dicts a struct array."""

    def references(group, name, values):
        store = group.file.require_group("#refs#")
        table = [[put(store, str(len(store)), value).ref] for value in values]
        return group.create_dataset(name, data=table, dtype=h5py.ref_dtype)

    def put(group, name, value):
        kind = {dict: "struct", tuple: "struct", list: "cell"}.get(type(value), "double")
        if isinstance(value, list):
            node = references(group, name, value)
        elif isinstance(value, np.ndarray):
            node = group.create_dataset(name, data=value.T, compression="gzip")
        else:
            node = group.create_group(name)
        if isinstance(value, dict):
            for field in value:
                put(node, field, value[field])
        elif isinstance(value, tuple):
            for field in value[0]:
                references(node, field, [element[field] for element in value])
        elif sparse.issparse(value):
            node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
            node.update(data=value.data, ir=value.indices.astype("u8"), jc=value.indptr.astype("u8"))
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    stream = io.BytesIO()
    with h5py.File(stream, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + stream.getvalue()[128:]


def market(a, store, symmetry):
    return saved(scipy.io.mmwrite, store(a), symmetry=symmetry)


def scipy_harwell_boeing(a):
    stream = io.StringIO()
    scipy.io.hb_write(stream, sparse.csc_array(a))
    return stream.getvalue().encode()


def sparse_npz(a, layout):
    return saved(sparse.save_npz, sparse.coo_array(a).asformat(layout), compressed=layout != "csr")


OP4_LAYOUTS = ("dense", "bigmat", "packed")

# Formats with a count or an end mark, in which any cut shows.
COUNTED = {
    **{
        f"market-{store.__name__}-{symmetry}": partial(market, store=store, symmetry=symmetry)
        for store in (np.asarray, sparse.coo_array)
        for symmetry in ("general", "symmetric")
    },
    "rsa": harwell_boeing,
    "rua": partial(harwell_boeing, kind="RUA"),
    "rutherford-boeing": partial(harwell_boeing, kind="rsa"),
    "hbmat": partial(harwell_boeing, form="(4d25.15)", cell=lambda x: f"{x:25.15E}".replace("E", "D"), ansys=True),
    "hb-scipy": scipy_harwell_boeing,
    **{f"op4-text-{layout}": partial(op4_text, layout=layout) for layout in OP4_LAYOUTS},
    **{f"op4-{layout}": partial(op4_binary, layout=layout) for layout in OP4_LAYOUTS},
    "op4-big-endian-single": partial(op4_binary, layout="packed", order=">", real="f"),
    "op4-64-bit": partial(op4_binary, layout="bigmat", word="q"),
    "npy": lambda a: saved(np.save, np.asfortranarray(a, dtype=">f8")),
    "npz": lambda a: saved(np.savez_compressed, K=a),
    **{f"npz-{layout}": partial(sparse_npz, layout=layout) for layout in ("csr", "csc", "coo", "bsr", "dia")},
    "gzip": lambda a: gzip.compress(op4_binary(a, "dense"), mtime=0),
}
WRITERS = COUNTED | {
    "csv": lambda a: saved(np.savetxt, a, delimiter=","),
    "text": lambda a: saved(np.savetxt, a, header="a comment"),
    "spreadsheet": spreadsheet,
    "calculix": triplets,
    "abaqus-coordinate": partial(triplets, part=np.asarray),
    "abaqus-input": abaqus,
    "abaqus-input-both": partial(abaqus, part=np.asarray),
    **{f"dmig-{style}": partial(dmig, style=style) for style in ("small", "large", "free")},
    "dmig-square": partial(dmig, style="large", form=1),
}
