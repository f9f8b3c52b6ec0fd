"""Give each column of a raw table its role."""

from ..formats._cells import DOTTED, words_of
from ..formats._raw import RawTable, Wanted
from ._advice import ask_for_roles, refuse_matrix
from ._lists import is_list, list_roles
from ._named import named_roles
from ._names import TIME_WORDS, is_row_number
from ._samples import roles_from_values, roles_without_time
from ._table import ID_ROLES, Given, Table, base_role
from ._wide import lengthen, wide_roles


def read_roles(
    raw: RawTable,
    given: Given,
    *,
    id_sep: str | None,
    bipartite: bool,
    has_format: bool,
    needs_time: bool,
) -> Table:
    """Return the table of edges or sightings that a raw one holds."""
    check_filled(raw)
    roles = named_roles(raw.names, raw.sample, given)
    if wide := wide_roles(raw.names, roles, given):
        return lengthen(with_roles(raw, wide))
    has_lists = id_sep is not None or any(
        is_list(cell) for row in raw.sample[:50] for cell in row
    )
    if has_lists:
        roles = list_roles(raw, roles, given, id_sep, bipartite)
    return with_roles(
        raw, _complete(raw, roles, given, needs_time, has_lists), has_format
    )


def check_filled(raw: RawTable) -> None:
    """Raise if a table has no rows."""
    if not raw.sample:
        what = "a header but no rows" if raw.names else "no rows"
        raise ValueError(f"The table has {what}. Check that it is the right one.")


def with_roles(raw: RawTable, roles: dict[str, int], has_format: bool = False) -> Table:
    """Read the rows; times stay text if a format is to read them."""
    ids = [k for role, k in roles.items() if base_role(role) in ID_ROLES]
    times = [k for role, k in roles.items() if role.startswith("time")]

    def is_dotted(k: int) -> bool:
        return all(DOTTED.fullmatch("".join(row[k : k + 1])) for row in raw.sample)

    wanted = Wanted(
        ids=ids,
        time=[k for role, k in roles.items() if base_role(role) == "time"],
        values=[k for k in roles.values() if k not in ids],
        verbatim=[k for k in times if has_format or (raw.from_text and is_dotted(k))],
    )
    frame, locate = raw.read(wanted)
    facts = ("from_text", "decimal", "continental")
    return Table.of(
        frame, raw.names, roles, locate, **{name: getattr(raw, name) for name in facts}
    )


def _complete(
    raw: RawTable,
    roles: dict[str, int],
    given: Given,
    needs_time: bool,
    has_lists: bool,
) -> dict[str, int]:
    """Find the roles that have no name, or raise showing the rows and what to pass."""
    names, sample, konect = raw.names, raw.sample, raw.konect
    width = len(names) if names else len(sample[0])
    free = [k for k in range(width) if k not in roles.values()]
    if names:
        free = [
            k for k in free if not (k == 0 and width > 2 and is_row_number(names[0]))
        ]
    untimed = given["time"] is False or not needs_time
    timed = "time" in roles or untimed
    if not {"source", "target", "individual"} & set(roles):
        refuse_matrix(names, sample, free)
        if names and "time" in roles and len(free) > 2:
            free = [k for k in free if not TIME_WORDS & set(words_of(names[k]))]
        if len(free) == 1 and {"group", "place"} & set(roles):
            roles["individual"] = free[0]
        elif len(free) == 2 and (timed or (width == 2 and not names)):
            roles |= {"source": free[0], "target": free[1]}
        elif not names and set(roles) <= {"weight"}:
            guess = roles_from_values(sample, konect, given["weight"] is None)
            if untimed and width == 3 and not konect:
                guess = roles_without_time(sample, guess, given["weight"] is None)
            if given["time"] is False:
                guess.pop("time", None)
            if given["weight"] is not None:
                guess.pop("weight", None)
            if not set(guess.values()) & set(roles.values()):
                roles |= guess
    elif timed and len(free) == 1 and len({"source", "target"} & set(roles)) == 1:
        roles["target" if "source" in roles else "source"] = free[0]
    elif not names and not timed and len(free) == 1:
        roles["time"] = free[0]
    is_pairs = {"source", "target"} <= set(roles)
    n_sites = len({"group", "place"} & set(roles))
    is_sightings = "individual" in roles and (
        n_sites == 1 or (has_lists and not n_sites and not is_pairs)
    )
    free = [k for k in free if k not in roles.values()]
    if is_pairs == is_sightings or not ("time" in roles or timed or not free):
        ask_for_roles(names, sample, roles, free, untimed, has_lists)
    return roles
