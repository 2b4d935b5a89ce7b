"""Work on a bench around a run: fitting a scenario to it, connecting, and identifying it."""
