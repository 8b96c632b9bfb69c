"""Plain statistics of the noise, which all methods and the segmentation share."""
