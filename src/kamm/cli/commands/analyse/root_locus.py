"""`kamm analyse root-locus`."""

from kamm.cli.analysis_options import command_over_speeds

command = command_over_speeds(
    "root-locus", "root_locus", "single_track", "Draw the eigenvalues of the yaw motion over the speed."
)
