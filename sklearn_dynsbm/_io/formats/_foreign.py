"""Formats that are known but not read, each with the lines that load it."""

import re

_ROWS = "net = DynamicNetwork.from_events(table)"
_ARRAY = "net = DynamicNetwork.from_snapshots({})"
# How a file starts, its format, and the code that makes a network of it.
_KNOWN = [
    (
        rb"RD[XB][23]\n|[XB]\n\0\0\0[\2\3]",
        "an R data file, which the package pyreadr reads",
        f"import pyreadr; table, *others = pyreadr.read_r(path).values()\n{_ROWS}",
    ),
    (
        rb"MATLAB 5",
        "a MATLAB file, here with an array A of nodes by nodes by snapshots",
        'import numpy, scipy.io; A = numpy.atleast_3d(scipy.io.loadmat(path)["A"])\n'
        + _ARRAY.format("numpy.moveaxis(A, -1, 0)"),
    ),
    (
        rb"MATLAB 7",
        "a MATLAB 7.3 file, here with an array A of nodes by nodes by snapshots",
        'import h5py; A = h5py.File(path)["A"][()]\n'
        + _ARRAY.format("A.swapaxes(-1, -2)"),
    ),
    (
        rb"\x89HDF|CDF[\1\2]",
        "an HDF5 or netCDF file, here with an array that xarray wrote",
        "import xarray; array = xarray.load_dataarray(path)\n" + _ARRAY.format("array"),
    ),
    (
        rb"PK.{28}indptr\.npy.*header\.npy",
        "a saved network",
        "net = DynamicNetwork.load(path)",
    ),
    (
        rb"PK.{28}(indices|row|coords|offsets)\.npy",
        "a sparse matrix of SciPy's",
        "import scipy.sparse; matrix = scipy.sparse.load_npz(path)\n"
        + _ARRAY.format("matrix"),
    ),
    (
        rb"PK.{28}[ -~]*\.npy",
        "a NumPy archive, here with the snapshots in its first array",
        "import numpy; array, *others = numpy.load(path).values()\n"
        + _ARRAY.format("array"),
    ),
    (
        rb"PK.{28}mimetype",
        "an OpenDocument file, which pandas reads with the package odfpy",
        f'import pandas; table = pandas.read_excel(path, engine="odf")\n{_ROWS}',
    ),
    (
        rb"\$FL[23]@",
        "an SPSS file, which pandas reads with the package pyreadstat",
        f"import pandas; table = pandas.read_spss(path)\n{_ROWS}",
    ),
    (
        rb"SQLite format 3\0",
        "an SQLite database, here with a table called edges",
        'import pandas, sqlite3; table = pandas.read_sql("select * from edges", '
        f"sqlite3.connect(path))\n{_ROWS}",
    ),
    (
        rb"\x80[\2-\5]",
        "a pickle, which runs code as it opens and must be a table that you trust",
        f"import pandas; table = pandas.read_pickle(path)\n{_ROWS}",
    ),
]
_PACKED = {b"\x28\xb5\x2f\xfd": "zstd", b"7z\xbc\xaf": "7z", b"Rar!\x1a": "RAR"}


def refuse_foreign(data: bytes) -> None:
    """Raise if a file is of a format that another library has to read."""
    if data[:512].isascii() and b"\0" not in data[:512]:
        return  # Text may start with any letters.
    for start, what, code in _KNOWN:
        if re.match(start, data, re.S):
            lines = code.replace("\n", "\n    ")
            raise ValueError(f"This is {what}. Load it with:\n    {lines}")
    for start, name in _PACKED.items():
        if data.startswith(start):
            raise ValueError(f"The file is packed with {name}. Unpack it first.")
