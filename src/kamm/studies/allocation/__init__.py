"""The ESC against control allocation in the lane change."""
