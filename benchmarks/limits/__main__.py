"""Run the studies of limits. They need a machine with two idle cores."""

import warnings

from sklearn.exceptions import ConvergenceWarning

from .._harness import main
from .growth import growth
from .interrupt import interrupt
from .sweeps import sweeps
from .workers import workers

if __name__ == "__main__":
    # Some chains here are cut short on purpose.
    warnings.simplefilter("ignore", ConvergenceWarning)
    main(sweeps, growth, workers, interrupt)
