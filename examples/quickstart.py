"""
Quick start
===========

Who moved between groups, and when? Run it on simulated birds, or on your own file::

    python examples/quickstart.py
    python examples/quickstart.py contacts.csv --bin-width 1D
"""

import argparse
import sys

import matplotlib.pyplot as plt
import pandas as pd

from sklearn_dynsbm import DynamicNetwork, TransitionSBM, read_edgelist
from sklearn_dynsbm.datasets import make_transition_sbm
from sklearn_dynsbm.plotting import plot_memberships

BIRDS = """Avocet Bittern Bunting Crane Curlew Dipper Dunlin Egret Eider Falcon Finch
Gannet Godwit Grebe Heron Ibis Jay Kestrel Kite Lapwing Linnet Merlin Osprey Petrel
Pipit Plover Puffin Raven Robin Shrike Siskin Snipe Swift Teal Tern Wren"""


def simulate() -> DynamicNetwork:
    """Return sixteen weeks of meetings among birds that sometimes change flock."""
    names = BIRDS.split()
    net, _ = make_transition_sbm(
        len(names),
        16,
        creation_proba=(0.6, 0.03),
        transition_proba=0.98,
        random_state=1,
    )
    weeks = pd.date_range("2025-03-03", periods=len(net), freq="7D")
    return DynamicNetwork.from_snapshots(net, times=weeks, nodes=names)


def main() -> None:
    parser = argparse.ArgumentParser(description="Print who changed group, and when.")
    parser.add_argument("file", nargs="?", help="rows of time, source and target")
    parser.add_argument("--bin-width", help='of a snapshot, such as 900, "4h" or "1D"')
    parser.add_argument("--directed", action="store_true")
    parser.add_argument("--figure", default="memberships.png", help="where to save it")
    args = parser.parse_args()
    try:
        if args.file is None:
            net = simulate()
        else:
            net = read_edgelist(
                args.file, bin_width=args.bin_width, directed=args.directed
            )
        model = TransitionSBM(random_state=0).fit(net)
    except (OSError, ValueError) as error:
        sys.exit(f"error: {error}")

    print(net, model.summary().round(2), sep="\n\n")
    moves = model.moves().astype({"time": str})
    print(
        f"\n{len(moves):,} moves"
        + (", of which the first 30:" if len(moves) > 30 else ":")
    )
    for time, node, before, after in moves.head(30).itertuples(index=False):
        print(f"  {time}  {node} moved from cluster {before} to {after}")

    figure = plot_memberships(model).figure
    figure.savefig(args.figure, dpi=150)
    plt.close(figure)
    print(f"\nSaved {args.figure}")


if __name__ == "__main__":
    main()
