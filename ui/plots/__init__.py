"""The plots that several pages use, the items that they are drawn with, and saving a plot as a figure."""
