"""Monte Carlo: noise laws, seeded batches, and the experiments made of them."""
