"""Where signals go: layouts, path loss, panels and rays, and the fading of one cell."""
