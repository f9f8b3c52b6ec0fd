"""
Restarts in parallel
====================

Where groups are faint, runs end in different optima, and restarts find better ones.
They are independent, so workers can share them without changing the answer.
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_dynsbm import MarkovSBM
from sklearn_dynsbm.datasets import make_markov_sbm

net, _ = make_markov_sbm(200, 8, 6, block_means=(0.13, 0.06), random_state=0)
serial = MarkovSBM(n_init=8, random_state=0).fit(net)
shared = MarkovSBM(n_init=8, n_jobs=2, random_state=0).fit(net)
print("Same labels with two workers:", np.array_equal(serial.labels_, shared.labels_))

# %%
# A longer series of restarts begins with the shorter one, so the ICL never falls.

restarts = [1, 2, 4, 8, 16]
icl = [
    MarkovSBM(n_init=n, n_jobs=2, random_state=0).fit(net).icl(net) for n in restarts
]
_, ax = plt.subplots(figsize=(5, 3.5), layout="constrained")
ax.plot(restarts, np.subtract(icl, icl[0]), "o-", color="0.25")
ax.set(xlabel="Restarts", ylabel="ICL gained over one run", xticks=restarts)
plt.show()
