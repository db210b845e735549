"""Sets of controllers through one battery of tests, and their scorecard."""
