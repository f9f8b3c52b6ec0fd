"""The package as a whole: its imports, its stubs, and the code in its documents."""

import ast
import re
import runpy
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.machinery import EXTENSION_SUFFIXES
from itertools import count
from pathlib import Path

import pytest

import sklearn_dynsbm
from sklearn_dynsbm import DynamicNetwork, TransitionSBM, plotting
from sklearn_dynsbm.datasets import make_community_sbm, make_transition_sbm

from .networks import noise

ROOT = Path(__file__).parents[1]
PACKAGE = Path(sklearn_dynsbm.__file__).parent
MODELS = (
    "_community",
    "markov",
    "temporal",
    "_variational",
    "autoregressive",
    "dirichlet",
)


def test_importing_loads_no_optional_dependency():
    # pandas loads pyarrow by itself, where that is installed.
    code = """
import sys
import sklearn_dynsbm
from sklearn_dynsbm import datasets, metrics, model_selection, plotting, preprocessing
optional = "matplotlib networkx xarray arviz_stats dask distributed openpyxl polars"
optional += " plotly"
print(sorted(set(optional.split()) & set(sys.modules)))
"""
    assert (
        subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
    )


def test_a_missing_dependency_names_its_extra(monkeypatch):
    net = DynamicNetwork.from_snapshots(noise(2, 6))
    monkeypatch.setitem(sys.modules, "networkx", None)
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"\[networkx\]"):
        net.to_networkx()
    with pytest.raises(ImportError, match=r"\[plot\]"):
        plotting.plot_memberships(TransitionSBM().fit(net))


def test_every_kernel_has_a_stub():
    kernels = [
        path.with_name(path.name.partition(".")[0])
        for path in PACKAGE.glob(f"*/**/*{EXTENSION_SUFFIXES[0]}")
    ]
    assert kernels
    assert [path for path in kernels if not path.with_suffix(".pyi").exists()] == []


def test_no_model_imports_another():
    for path in PACKAGE.rglob("*.py"):
        own = set(path.relative_to(PACKAGE).parts) & set(MODELS)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if own and isinstance(node, ast.ImportFrom):
                assert set((node.module or "").split(".")) & set(MODELS) <= own, path


def package_imports():
    """Yield the importer and the imported, as paths within the package."""
    for path in (p for p in PACKAGE.rglob("*") if p.suffix in (".py", ".pyi")):
        importer = (PACKAGE.name, *path.relative_to(PACKAGE).with_suffix("").parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                targets = [alias.name.split(".") for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                base = importer[: -node.level] if node.level else ()
                module = (*base, *filter(None, (node.module or "").split(".")))
                targets = [(*module, alias.name) for alias in node.names]
            else:
                continue
            for top, *target in targets:
                if top == PACKAGE.name:
                    yield importer[1:], module_of(target)


def module_of(target):
    """Return the module that an imported name is, or is taken from."""
    for parts in (target, target[:-1]):
        path = PACKAGE.joinpath(*parts)
        if (path / "__init__.py").exists():
            return (*parts, "__init__")
        if any(path.parent.glob(f"{path.name}.py*")):
            return tuple(parts)
    raise AssertionError(f"No module holds {target}.")


def test_imports_point_one_way():
    # DynamicNetwork.from_events imports its reader when it is called.
    lazy = ("_network", "_constructors"), ("_io", "build", "_events")
    imports = set(package_imports())
    assert lazy in imports
    order = TopologicalSorter()
    for importer, imported in (p for p in imports - {lazy} if p[0] != p[1]):
        # A folder counts as one, among the modules and folders beside it.
        depth = next(k for k in count() if importer[:k] != imported[:k])
        order.add(importer[:depth], imported[:depth])
    order.prepare()  # It raises CycleError, which lists the cycle.


def test_each_stage_of_the_readers_imports_only_earlier_ones():
    stages = ["source", "formats", "schema", "values", "time", "build"]
    assert {p.parent.name for p in PACKAGE.glob("_io/*/__init__.py")} == set(stages)
    rank = {("_io", stage): k for k, stage in enumerate(stages)}
    backwards = [
        (importer, imported)
        for importer, imported in package_imports()
        if importer[:2] in rank
        and imported[0] == "_io"
        and rank.get(imported[:2], len(stages)) > rank[importer[:2]]
    ]
    assert backwards == []


def test_readme_code_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(
        r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S
    )
    net = make_transition_sbm(30, 12, 2, random_state=0)[0]
    rows = net.to_frame()
    rows.assign(time=1_700_000_000 + 4 * 3600 * rows["time"]).to_csv(
        "contacts.csv", index=False
    )
    names = {}
    exec("\n".join(blocks), names)
    assert names["model"].n_clusters_ == 2
    sys.modules["matplotlib.pyplot"].close("all")


@pytest.mark.parametrize("arguments", [[], ["edges.csv"]])
def test_quick_start(arguments, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    make_transition_sbm(30, 6, 2, random_state=0)[0].to_frame().to_csv("edges.csv")
    monkeypatch.setattr(sys, "argv", ["quickstart.py", *arguments])
    runpy.run_path(str(ROOT / "examples/quickstart.py"), run_name="__main__")
    printed = capsys.readouterr().out
    assert re.search(r"moved from cluster \d to \d", printed)
    assert (tmp_path / "memberships.png").stat().st_size > 1000
    groups = re.search(r"\d+ groups", printed)[0]
    assert f"found {groups}" in (tmp_path / "report.html").read_text("utf-8")[:5000]


def test_quick_start_on_payments_without_moves(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rows = make_community_sbm(60, 6, 3, mover_share=0, random_state=0)[0].to_frame()
    rows = rows.assign(
        source="n" + rows["source"].astype(str), weight=rows["weight"] / 7
    )
    rows = rows.assign(target="n" + rows["target"].astype(str))
    rows.set_axis(["time", "payer", "payee", "sum"], axis=1).to_csv(
        "a.csv", index=False
    )
    monkeypatch.setattr(sys, "argv", ["quickstart.py", "a.csv", "--weight", "sum"])
    runpy.run_path(str(ROOT / "examples/quickstart.py"), run_name="__main__")
    assert re.search(r"(?s)3 groups.*\n0 clear moves", capsys.readouterr().out)
