"""The manual's code runs, and prints what its pages say.

A page's ``python`` blocks share one namespace, as do its ``>>>`` examples. A text block
with a caption is a file of that name. Pages may take ``contacts.csv``, a ``net``,
a fitted ``model`` and the package's top-level names for granted.
"""

import doctest
import re
import socket
import textwrap
from pathlib import Path

import joblib
import matplotlib.pyplot as plt
import pandas as pd
import pytest

import sklearn_dynsbm
from sklearn_dynsbm.datasets import make_markov_sbm

DOC = Path(__file__).parents[1] / "doc"
PAGES = {
    path.relative_to(DOC).as_posix(): path.read_text(encoding="utf-8")
    for path in sorted(DOC.rglob("*.rst"))
    if not {"auto_examples", "_build", "_templates"} & set(path.parts)
}
BLOCK = re.compile(
    r"(?m)^( *)\.\. code-block:: (\w+)\n((?:\1 +:.*\n)*)((?:\n|\1 +.*\n)+)"
)
# Code that needs another machine is only compiled.
REMOTE = re.compile(r"://|\bClient\(|\bfetch_\w+\(")
SHORT_RUNS = {"n_draws": 10, "n_warmup": 10, "n_init": 1}


@pytest.fixture
def namespace(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        socket.socket, "connect", lambda *_: pytest.fail("It went online.")
    )
    names = {name: getattr(sklearn_dynsbm, name) for name in sklearn_dynsbm.__all__}
    for model in (each for each in names.values() if hasattr(each, "fit")):
        defaults = model.__init__.__kwdefaults__
        for name in SHORT_RUNS.keys() & defaults.keys():
            monkeypatch.setitem(defaults, name, SHORT_RUNS[name])
    net = make_markov_sbm(24, 12, 2, random_state=0)[0]
    rows = net.to_frame().drop(columns="weight")
    rows["time"] = pd.Timestamp("2024-03-04") + pd.to_timedelta(4 * rows["time"], "h")
    rows.to_csv("contacts.csv", index=False)
    with joblib.parallel_config(backend="sequential"):
        yield names | {"net": net, "model": names["MarkovSBM"](random_state=0).fit(net)}
    plt.close("all")


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    "page", [name for name, text in PAGES.items() if re.search(">>>|:: python", text)]
)
def test_the_code_of_a_page(page, namespace):
    text = PAGES[page]
    for block in BLOCK.finditer(text):
        body = textwrap.dedent(block[4])
        if caption := re.search(r":caption: (\S+\.\w+)\n", block[3]):
            Path(caption[1]).write_text(body.lstrip("\n"), encoding="utf-8")
        elif block[2] == "python" and ">>>" not in body:
            lines_above = "\n" * text.count("\n", 0, block.start(4))
            code = compile(lines_above + body, DOC / page, "exec")
            if not REMOTE.search(body):
                exec(code, namespace)
    examples = doctest.DocTestParser().get_doctest(text, namespace, page, page, 0)
    runner = doctest.DocTestRunner(
        optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
    )
    assert not runner.run(examples).failed


def test_no_page_has_lost_a_part():
    # What is left where a page was cut is a directive in the middle of a line.
    for page, text in PAGES.items():
        assert not re.search(r"[^\s-] *\.\. [\w-]+::", text), page
    assert len(doctest.DocTestParser().get_examples(PAGES["data.rst"])) > 15
