"""DNDC-Rice, reconstructed from Fumoto (2017). Equation and table numbers are that paper's.

The daily processes work on one field (`f`). The hourly ones work on a block (`b`) of fields side
by side, as loops without branches that compile to vector instructions. `p` is the record of
parameters. `layout` defines the records, `day` the order of the processes, and `lanes.advance`
is the entry point.
"""
