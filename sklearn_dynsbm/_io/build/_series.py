"""Make one table of several files, in which a file without times is a snapshot."""

from ..schema._series import join_tables
from ..schema._table import Table
from ..time._file_names import snapshot_names, with_snapshots


def join_files(tables: list[Table | None], files: list[str], is_ordered: bool) -> Table:
    """Return the rows of all files; None stands for one that has no rows."""
    table = join_tables(tables, files)
    if "time" in table.columns:
        return table
    lengths = [0 if each is None else len(each) for each in tables]
    return with_snapshots(table, snapshot_names(files, is_ordered), lengths)
