"""
Quick start
===========

Who moved between groups, and when? Run it on simulated birds, or on your own file::

    python examples/quickstart.py
    python examples/quickstart.py contacts.csv
    python examples/quickstart.py contacts.csv --bin-width 1D
    python examples/quickstart.py payments.csv --weight amount
"""

import argparse
import sys

import matplotlib.pyplot as plt
import pandas as pd

from sklearn_dynsbm import CommunitySBM, DynamicNetwork, read_edgelist, write_report
from sklearn_dynsbm.datasets import make_community_sbm
from sklearn_dynsbm.plotting import plot_memberships

BIRDS = """Avocet Bittern Bunting Crane Curlew Dipper Dunlin Egret Eider Falcon Finch
Gannet Godwit Grebe Heron Ibis Jay Kestrel Kite Lapwing Linnet Merlin Osprey Petrel
Pipit Plover Puffin Raven Robin Shrike Siskin Snipe Swift Teal Tern Wren"""
COLUMNS = "time", "source", "target", "weight"


def simulate() -> DynamicNetwork:
    """Return sixteen weeks of meetings among birds that sometimes change flock."""
    names = BIRDS.split()
    net, _ = make_community_sbm(
        len(names), 16, 3, contacts_per_node=8, mixing=0.15, random_state=0
    )
    weeks = pd.date_range("2025-03-03", periods=len(net), freq="7D")
    return DynamicNetwork.from_snapshots(net, times=weeks, nodes=names)


def some(names: list, most: int = 4) -> str:
    """Return the first few names, and how many more there are."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + more


def print_groups(model: CommunitySBM, contacts: pd.Series) -> None:
    """Print each group with its busiest members."""
    print(f"\n{model.n_clusters_} groups:")
    main = pd.Series(model.node_labels_, model.nodes_)[contacts.index]
    for cluster, row in model.summary().head(30).iterrows():
        members = some(main.index[main == cluster].tolist())
        doubt = " (a doubtful group)" * int(row["stability"] < 0.8)
        print(f"  {cluster:>3}  about {row['size']:.0f} at a time: {members}{doubt}")


def print_moves(model: CommunitySBM, contacts: pd.Series) -> None:
    """Print the clear moves, with one line for those who moved together."""
    moves = model.moves()
    regulars = contacts.index[contacts >= contacts.mean() / 4]
    clear = moves[(moves["proba"] >= 0.9) & moves["node"].isin(regulars)]
    waves = (
        clear.astype({"time": str})
        .groupby(["time", "from", "to"], sort=False)["node"]
        .agg(list)
    )
    largest = waves.map(len).astype(int)[::-1].nlargest(25).index
    shown = waves[waves.index.isin(largest)]
    print(
        f"\n{len(clear):,} clear moves, and {len(moves) - len(clear):,} that are "
        "doubtful or by nodes that are rarely seen."
    )
    if len(shown) < len(waves):
        print(f"The largest {len(shown)} of {len(waves):,} waves:")
    for (time, before, after), nodes in shown.items():
        print(f"  {time}  {some(nodes)} moved from cluster {before} to {after}")


def main() -> None:
    parser = argparse.ArgumentParser(description="Print who changed group, and when.")
    parser.add_argument("file", nargs="?", help="rows of time, source and target")
    parser.add_argument(
        "--bin-width", default="auto", help='of a snapshot, such as 900, "4h" or "1D"'
    )
    for column in COLUMNS:
        parser.add_argument(
            f"--{column}", help="its column, if the file leaves a doubt"
        )
    parser.add_argument("--directed", action="store_true")
    parser.add_argument("--figure", default="memberships.png", help="where to save it")
    parser.add_argument("--report", default="report.html", help="where to save it")
    args = parser.parse_args()
    try:
        if args.file is None:
            net = simulate()
        else:
            given = {name: vars(args)[name] for name in COLUMNS if vars(args)[name]}
            net = read_edgelist(
                args.file, bin_width=args.bin_width, directed=args.directed, **given
            )
        print(net)
        if args.file is not None and args.bin_width == "auto":
            print(f"Chose a bin width of {net.bin_width or 'one time each'}.")
        model = CommunitySBM(random_state=0).fit(net)
    except (OSError, ValueError) as error:
        sys.exit(f"error: {error}")

    ends = net.to_frame()[["source", "target"]].to_numpy().ravel()
    contacts = pd.Series(ends).value_counts()
    print_groups(model, contacts)
    print_moves(model, contacts)

    figure = plot_memberships(model).figure
    figure.savefig(args.figure, dpi=150)
    plt.close(figure)
    print(f"\nSaved {args.figure}")
    try:
        write_report(model, args.report)
        print(f"Saved {args.report}, which opens in a browser")
    except ImportError as error:
        print(f"No report was written. {error}")


if __name__ == "__main__":
    main()
