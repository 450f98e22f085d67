"""The engine: plugins, recipes, and running one on an experiment. It knows no method."""
