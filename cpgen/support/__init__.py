"""What every layer uses: errors, checks of settings, text, threads and optional imports."""
