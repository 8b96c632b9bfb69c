"""The methods: a noise model and a null distribution for each family of regions."""
