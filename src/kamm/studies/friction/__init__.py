"""Weber's study (chapter 5): what a road-friction sensor is worth against an estimator, and how good it must be."""
