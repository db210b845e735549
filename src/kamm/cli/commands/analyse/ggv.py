"""`kamm analyse ggv`."""

from kamm.cli.analysis_options import command_over_speeds

command = command_over_speeds(
    "ggv", "ggv_diagram", "two_track", "Draw the g-g-v diagram: the accelerations that it can hold at each speed."
)
