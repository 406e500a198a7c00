"""What every part uses: errors, files, seeds, checked settings and compiling."""
