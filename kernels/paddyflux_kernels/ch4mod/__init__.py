"""CH4MOD (Huang et al. 1998, 2004): daily methane emission of one rice season.

`plant`, `soil` and `water` hold the equations in float64, and `baseline` runs them for one season.
`vectorised` is the same model with the draws in the inner loop.
"""
