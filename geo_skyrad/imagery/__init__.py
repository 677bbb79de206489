"""From satellite files to reflectivity on the grid: finding files, reading them through Satpy, remapping."""
