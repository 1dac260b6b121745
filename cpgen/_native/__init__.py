"""The compiled modules, built from src/. Stubs describe those that Python calls."""
