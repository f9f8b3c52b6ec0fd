"""The degree-corrected Dirichlet-process blockmodels of Tan and De Iorio."""
